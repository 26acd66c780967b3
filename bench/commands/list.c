/* `list`: the workloads and back ends of this build. */
#include <stdio.h>

#include "../harness/registry.h"
#include "../harness/system.h"
#include "commands.h"
#include "report.h"

static void list_item(bool json, const char *kind, const char *name, const char *summary,
                      const char *obstacle)
{
    const struct field fields[] = {
        text_field("kind", NULL, 0, kind),
        text_field("name", NULL, 0, name),
        text_field("summary", NULL, 0, summary),
        text_field("obstacle", NULL, 0, obstacle ? obstacle : ""),
    };

    if (json)
        report(json, fields, COUNT_OF(fields));
    else if (obstacle)
        printf("  %-14s%s; cannot run: %s\n", name, summary, obstacle);
    else
        printf("  %-14s%s\n", name, summary);
}

void command_list(const struct options *options)
{
    const struct workload *workload;
    const struct backend *backend;

    if (!options->json)
        puts("Workloads:");
    for (size_t i = 0; (workload = registry_workload(i)) != NULL; i++)
        list_item(options->json, "workload", workload->name, workload->summary, NULL);
    if (!options->json)
        puts("\nBack ends:");
    for (size_t i = 0; (backend = registry_backend(i)) != NULL; i++)
        list_item(options->json, "backend", backend->name,
                  backend->describe ? backend->describe() : backend->summary,
                  backend_obstacle(backend));
}
