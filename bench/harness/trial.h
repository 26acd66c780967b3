/* One verified run of one workload on one back end. */
#ifndef BENCH_TRIAL_H
#define BENCH_TRIAL_H

#include "registry.h"

#define MAX_THREADS 1024

/* A figure that does not apply is NAN. */
struct result {
    uint64_t operations;
    double seconds;
    double rate;          /* operations a second */
    double scan_rate;     /* of the scanner, if there is one */
    double abort_rate;    /* aborted attempts over all attempts */
    double slowest_share; /* of the operations, made by the thread that made fewest */
    double p50_ns;
    double p99_ns;
    double p999_ns;
    double worst_ns;
    double stalled_share; /* of the threads' time, spent in operations of over STALL_NS */
    uint64_t peak_bytes;
};

struct trial {
    const struct workload *workload;
    const char *label; /* of the row */
    struct shape shape;
    bool fixed_work;
    uint64_t operations; /* if the work is fixed */
    double seconds;      /* if it is not */
    uint64_t seed;
    struct result result;
};

/* Fills in the result, or exits if that is wrong. A process can run one trial. */
void trial_run(struct trial *trial);

/* The same in a child process, any number of times. */
void trial_run_isolated(struct trial *trial);

#endif
