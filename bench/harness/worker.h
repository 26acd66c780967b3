/*
 * One thread of a run, and its metering.
 *
 * A worker runs its operations in batches. It reads the clock around the first of each batch, which
 * gives the latency sample and tells it when to stop. Between batches it touches nothing shared.
 * Batches are kept far shorter than a stall, so a stall shows in its batch's length, and finding
 * every one of them takes no further reading of the clock.
 */
#ifndef BENCH_WORKER_H
#define BENCH_WORKER_H

#include <stdatomic.h>
#include <stdbool.h>

#include "histogram.h"
#include "system.h"

/* An operation that takes longer than this is a stall. */
#define STALL_NS UINT64_C(250000)

enum role {
    ROLE_MAIN, /* its operations are the ones that the rate counts */
    ROLE_SCANNER,
    ROLE_CONSUMER,
};

/* When to count and when to stop. A run of fixed work has no deadline. */
struct schedule {
    uint64_t count_from;
    uint64_t deadline;
    atomic_uint main_workers; /* those still at work */
    pthread_barrier_t start;  /* of the workers and the thread that sets the times */
};

struct worker {
    /* Given to the workload. */
    _Alignas(LINE_PAIR) unsigned index;
    unsigned threads;
    enum role role;
    uint64_t seed;
    uint64_t pause_ns;
    uint64_t pause_steps;
    uint64_t computed; /* by the pauses */

    /* Left by the workload. */
    uint64_t completed; /* operations, the warm-up included */
    uint64_t aborts;
    uint64_t tally;        /* what the operations should have added up to */
    const char *violation; /* something wrong that an operation saw */

    /* The meter's own. */
    struct schedule *schedule;
    uint64_t quota;
    uint64_t counted; /* operations that began after the warm-up and ended by the deadline */
    uint64_t worst_ns;
    uint64_t stalled_ns; /* the part of the measured interval that it spent in stalls */
    uint64_t finished_at;
    uint64_t batch_began;
    uint64_t sample;
    unsigned batch;
    struct histogram latency;
};

/* Call it once, when the thread is ready, so that getting ready is not measured. */
void worker_await_start(struct worker *worker);

/* Accounts for the batch before. Returns the size of the next one, or 0 to stop. */
unsigned worker_next_batch(struct worker *worker);

/* Call it after the first operation of a batch. */
void worker_end_sample(struct worker *worker);

uint64_t total_tally(const struct worker *workers, unsigned count);

#endif
