/* What every workload shares: the loop that drives it, and its registration. */
#ifndef BENCH_WORKLOAD_H
#define BENCH_WORKLOAD_H

#include <stdlib.h>

#include "../backends/tm.h"
#include "../harness/random.h"
#include "../harness/worker.h"

/* A worker's state between operations. It is a local, so most of it stays in registers. */
struct client {
    tm_thread thread;
    uint64_t random;
    uint64_t tally;
    struct worker *worker;
};

static inline struct client client_open(struct worker *worker)
{
    const tm_thread thread = tm_attach();

    worker_await_start(worker);
    return (struct client){.thread = thread, .random = worker->seed, .worker = worker};
}

static inline void client_close(struct client *client)
{
    client->worker->tally = client->tally;
    client->worker->aborts = tm_detach(&client->thread);
}

static inline void expect(const struct client *client, bool holds, const char *violation)
{
    if (__builtin_expect(!holds, 0))
        client->worker->violation = violation;
}

/* Each pause goes on from the result of the last, so that the processor cannot overlap them. */
static ALWAYS_INLINE void pause_between(struct worker *worker)
{
    if (worker->pause_steps > 0)
        worker->computed = compute(worker->computed, worker->pause_steps);
}

/* Runs `operation`, and the pause after it, until the worker is to stop. */
static ALWAYS_INLINE void repeat(struct client *client, void (*operation)(struct client *client))
{
    unsigned batch;

    while ((batch = worker_next_batch(client->worker)) != 0) {
        operation(client);
        worker_end_sample(client->worker);
        pause_between(client->worker);
        while (--batch != 0) {
            operation(client);
            pause_between(client->worker);
        }
    }
}

/* The whole life of a worker that needs nothing before or after its operations. */
static ALWAYS_INLINE void drive(struct worker *worker, void (*operation)(struct client *client))
{
    struct client client = client_open(worker);

    repeat(&client, operation);
    client_close(&client);
}

#define REGISTER_WORKLOADS(array)                                                                  \
    static __attribute__((constructor)) void register_workloads(void)                              \
    {                                                                                              \
        registry_add(array, COUNT_OF(array));                                                      \
    }

#endif
