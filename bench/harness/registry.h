/* The workloads and back ends that were linked in. */
#ifndef BENCH_REGISTRY_H
#define BENCH_REGISTRY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct worker;

/* Any of the functions may be NULL. */
struct backend {
    const char *name;
    const char *summary;
    const char *(*describe)(void); /* in place of the summary, where that is not a constant */
    const char *(*obstacle)(void); /* why this machine cannot run it, or NULL */
    void (*start)(void);           /* once in a process, before any transaction */
    void (*stop)(void);
    uint64_t (*aborts)(void); /* for a back end that counts them itself */
    bool hides_aborts;
};

enum crew {
    CREW_ALIKE,   /* every thread does the same */
    CREW_SCANNER, /* the last thread scans for as long as the others work */
    CREW_PAIRS,   /* every second thread consumes what the others produce */
};

/* A number that follows a workload's name in a row, as in wide64. */
struct parameter {
    const char *meaning;
    uint64_t usual;
    uint64_t least;
    uint64_t most;
    bool is_duration; /* nanoseconds of computing, which the workload is given as steps */
};

/* What a row asks of its workload. */
struct shape {
    unsigned threads;
    uint64_t parameter;
    uint64_t pause_ns;    /* of computing after each operation */
    uint64_t pause_steps; /* the same, for compute() */
};

/* One workload, as compiled for one back end. */
struct workload {
    const char *name;
    const char *summary;
    const struct backend *backend;
    enum crew crew;
    void (*set_up)(const struct shape *shape);
    void (*work)(struct worker *worker);
    /* Returns what is wrong with the final state, or NULL. */
    const char *(*verify)(const struct worker *workers, unsigned count);
    void (*tear_down)(void);
    const struct parameter *parameter; /* NULL if it takes none */
};

void registry_add(const struct workload *added, size_t count);

/* NULL if that workload is not written for that back end. */
const struct workload *registry_find(const char *workload, const char *backend);

/* Each name once, in link order, and then NULL. */
const struct workload *registry_workload(size_t index);
const struct backend *registry_backend(size_t index);

/* NULL if there is none of that name. */
const struct workload *registry_workload_named(const char *name);
const struct backend *registry_backend_named(const char *name);

/* Why this machine cannot run the back end, or NULL. */
const char *backend_obstacle(const struct backend *backend);

#endif
