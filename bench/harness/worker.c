/* Sizes a worker's batches, and counts those that fall inside the measured interval. */
#include "worker.h"

enum {
    /* Prime, so that samples do not fall in step with work that a back end does periodically. */
    LONGEST_BATCH = 251,
    /* Long beside two readings of the clock, and short beside a stall. */
    BATCH_NS = 10000,
};

static uint64_t smaller(uint64_t left, uint64_t right)
{
    return left < right ? left : right;
}

static uint64_t larger(uint64_t left, uint64_t right)
{
    return left > right ? left : right;
}

/* The sampled operation's time is known. The others are taken as one, which errs on the high side.
 */
static uint64_t longest_in_batch(const struct worker *worker, uint64_t now)
{
    const uint64_t elapsed = now - worker->batch_began;
    const uint64_t explained = worker->sample + worker->batch * worker->pause_ns;

    if (worker->batch == 1 || explained >= elapsed)
        return worker->sample;
    return larger(worker->sample, elapsed - explained);
}

/* A stall that crosses an end of the measured interval counts for the part within it. */
static void account_for_stall(struct worker *worker, uint64_t now)
{
    const uint64_t from = larger(worker->batch_began, worker->schedule->count_from);
    const uint64_t until = smaller(now, worker->schedule->deadline);
    const uint64_t longest = longest_in_batch(worker, now);

    if (worker->batch == 0 || from > until)
        return;
    worker->worst_ns = larger(worker->worst_ns, longest);
    if (longest > STALL_NS)
        worker->stalled_ns += smaller(longest, until - from);
}

static void account_for_batch(struct worker *worker, uint64_t now)
{
    worker->completed += worker->batch;
    if (worker->batch_began >= worker->schedule->count_from && now <= worker->schedule->deadline) {
        worker->counted += worker->batch;
        histogram_add(&worker->latency, worker->sample, worker->batch);
    }
    account_for_stall(worker, now);
}

static bool should_stop(const struct worker *worker, uint64_t now)
{
    if (worker->completed == worker->quota)
        return true;
    /* However late a thread starts, the run verifies something that it did. */
    if (worker->completed == 0)
        return false;
    if (now >= worker->schedule->deadline)
        return true;
    /* Relaxed: it publishes nothing, and the join orders the results. */
    return worker->role == ROLE_SCANNER &&
           atomic_load_explicit(&worker->schedule->main_workers, memory_order_relaxed) == 0;
}

/* As many as would have filled BATCH_NS, but within a factor of two of the last batch. */
static unsigned next_size(const struct worker *worker, uint64_t now)
{
    const uint64_t last = worker->batch;
    const uint64_t fitting = last * BATCH_NS / larger(now - worker->batch_began, BATCH_NS / 2);
    const uint64_t wanted = larger(fitting, last / 2);

    if (wanted == 0 || worker->role == ROLE_SCANNER)
        return 1;
    return (unsigned)smaller(wanted, smaller(worker->quota - worker->completed, LONGEST_BATCH));
}

void worker_await_start(struct worker *worker)
{
    pthread_barrier_wait(&worker->schedule->start); /* every thread is ready */
    pthread_barrier_wait(&worker->schedule->start); /* the schedule is set */
}

unsigned worker_next_batch(struct worker *worker)
{
    const uint64_t now = now_ns();

    account_for_batch(worker, now);
    if (should_stop(worker, now)) {
        worker->finished_at = now;
        if (worker->role == ROLE_MAIN)
            atomic_fetch_sub_explicit(&worker->schedule->main_workers, 1, memory_order_relaxed);
        return 0;
    }
    worker->batch = next_size(worker, now);
    worker->batch_began = now;
    return worker->batch;
}

void worker_end_sample(struct worker *worker)
{
    worker->sample = now_ns() - worker->batch_began;
}

uint64_t total_tally(const struct worker *workers, unsigned count)
{
    uint64_t total = 0;

    for (unsigned i = 0; i < count; i++)
        total += workers[i].tally;
    return total;
}
