/* Turns the operands and options of `compare` and `run` into trials. */
#ifndef BENCH_PLAN_H
#define BENCH_PLAN_H

#include "../harness/trial.h"
#include "../options.h"

#define MAX_PLANNED_ROWS 64
#define MAX_PLANNED_BACKENDS 16

struct row {
    const struct workload *workload; /* on any back end */
    struct shape shape;
    char label[64];
};

struct plan {
    struct row rows[MAX_PLANNED_ROWS];
    size_t row_count;
    const struct backend *backends[MAX_PLANNED_BACKENDS];
    size_t backend_count;
    unsigned rounds;
    struct trial pattern;
};

/* What a command does where the command line is silent. */
struct plan_defaults {
    const char *const *rows;
    size_t row_count;
    const char *backends; /* those of them that were not built are passed over */
    double seconds;
    unsigned rounds;
};

/* Exits on bad usage, before anything has run. */
void plan_make(struct plan *plan, const struct options *options,
               const struct plan_defaults *defaults);

/* The trial's workload is NULL if the row is not written for that back end. */
struct trial plan_trial(const struct plan *plan, size_t row, size_t backend, unsigned round);

#endif
