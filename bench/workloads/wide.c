/* wideN: each transaction adds 1 to N counters, scattered over those of the thread's own. */
#include "workload.h"

enum {
    FEWEST_COUNTERS = 4096
};

static const struct parameter WRITES = {"the number of writes", .usual = 64, .least = 1,
                                        .most = 10000000};

static tm_cell *counters;
static uint64_t counters_each; /* a power of two, so that an odd stride repeats none */
static uint64_t writes;

struct sweep {
    tm_cell *counters;
    uint64_t mask;
    uint64_t first;
    uint64_t stride;
    uint64_t writes;
};

/* One to one. Evenly spaced counters would spare a filter or a hash table its collisions. */
static ALWAYS_INLINE uint64_t scatter(uint64_t index)
{
    return index ^ index >> 5;
}

static ALWAYS_INLINE int sweep_body(tm_tx *tx, void *arg)
{
    const struct sweep op = *(struct sweep *)arg;

    for (uint64_t i = 0, at = op.first; i < op.writes; i++, at += op.stride) {
        tm_cell *counter = &op.counters[scatter(at & op.mask)];

        tm_claim(tx, counter); /* no other thread wants it, so the order does not matter */
        tm_store(tx, counter, tm_load(tx, counter) + 1);
    }
    return 0;
}

static TM_RUNNER void run_sweep(tm_thread *thread, struct sweep op)
{
    TM_RUN(thread, TM_READ_WRITE, sweep_body, &op);
}

static ALWAYS_INLINE void sweep(struct client *client)
{
    const uint64_t bits = random_next(&client->random);
    const struct sweep op = {.counters = &counters[client->worker->index * counters_each],
                             .mask = counters_each - 1,
                             .first = bits,
                             .stride = bits >> 32 | 1,
                             .writes = writes};

    run_sweep(&client->thread, op);
}

static void work(struct worker *worker)
{
    drive(worker, sweep);
}

static void set_up(const struct shape *shape)
{
    writes = shape->parameter;
    for (counters_each = FEWEST_COUNTERS; counters_each < writes;)
        counters_each *= 2;
    counters = allocate(shape->threads * counters_each, sizeof *counters);
    for (size_t i = 0; i < shape->threads * counters_each; i++)
        tm_init(&counters[i], 0);
}

static const char *verify(const struct worker *workers, unsigned count)
{
    for (unsigned owner = 0; owner < count; owner++) {
        tm_word total = 0;

        for (size_t i = 0; i < counters_each; i++)
            total += tm_peek(&counters[owner * counters_each + i]);
        if (total != workers[owner].completed * writes)
            return "a thread's counters do not match its transactions";
    }
    return NULL;
}

static void tear_down(void)
{
    tm_quiesce();
    free(counters);
}

static const struct workload workloads[] = {
    {"wide", "as wideN, add 1 to each of N counters of the thread's own; N is 64 if left out",
     &tm_backend, CREW_ALIKE, set_up, work, verify, tear_down, &WRITES},
};

REGISTER_WORKLOADS(workloads)
