/* Each workload object adds itself here before main(), so the link decides what is offered. */
#include "registry.h"

#include <string.h>

#include "system.h"

enum {
    MAX_NAMES = 32
};

static const struct workload *pairings[MAX_NAMES * MAX_NAMES];
static const struct workload *workloads[MAX_NAMES + 1];
static const struct backend *backends[MAX_NAMES + 1];
static size_t pairing_count;
static size_t workload_count;
static size_t backend_count;

void registry_add(const struct workload *added, size_t count)
{
    for (const struct workload *workload = added; workload < added + count; workload++) {
        if (!registry_workload_named(workload->name))
            workloads[workload_count++] = workload;
        if (!registry_backend_named(workload->backend->name))
            backends[backend_count++] = workload->backend;
        if (workload_count == MAX_NAMES || backend_count == MAX_NAMES)
            die(EXIT_CANNOT_RUN, "too many workloads or back ends: raise MAX_NAMES");
        pairings[pairing_count++] = workload;
    }
}

const struct workload *registry_find(const char *workload, const char *backend)
{
    for (size_t i = 0; i < pairing_count; i++) {
        if (strcmp(pairings[i]->name, workload) == 0 &&
            strcmp(pairings[i]->backend->name, backend) == 0)
            return pairings[i];
    }
    return NULL;
}

const struct workload *registry_workload(size_t index)
{
    return index < workload_count ? workloads[index] : NULL;
}

const struct backend *registry_backend(size_t index)
{
    return index < backend_count ? backends[index] : NULL;
}

const struct workload *registry_workload_named(const char *name)
{
    for (size_t i = 0; i < workload_count; i++) {
        if (strcmp(workloads[i]->name, name) == 0)
            return workloads[i];
    }
    return NULL;
}

const struct backend *registry_backend_named(const char *name)
{
    for (size_t i = 0; i < backend_count; i++) {
        if (strcmp(backends[i]->name, name) == 0)
            return backends[i];
    }
    return NULL;
}

const char *backend_obstacle(const struct backend *backend)
{
    return backend->obstacle ? backend->obstacle() : NULL;
}
