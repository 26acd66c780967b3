/* Sizes a worker's batches, and counts those that fall inside the measured interval. */
#include "worker.h"

enum {
    /* Prime, so that samples do not fall in step with work that a back end does periodically. */
    LONGEST_BATCH = 251,
    /* Slow batches are shortened, so that the one cut off by the deadline loses little. */
    SLOW_BATCH_NS = 200000,
};

static void account_for_batch(struct worker *worker, uint64_t now)
{
    worker->completed += worker->batch;
    if (worker->batch_began >= worker->schedule->count_from && now <= worker->schedule->deadline) {
        worker->counted += worker->batch;
        histogram_add(&worker->latency, worker->sample, worker->batch);
    }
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

static unsigned next_size(const struct worker *worker, uint64_t now)
{
    const bool slow = now - worker->batch_began > SLOW_BATCH_NS;
    const unsigned wanted = slow ? worker->batch / 2 : worker->batch * 2;
    const uint64_t left = worker->quota - worker->completed;
    const unsigned most = left < LONGEST_BATCH ? (unsigned)left : LONGEST_BATCH;

    if (wanted == 0 || worker->role == ROLE_SCANNER)
        return 1;
    return wanted < most ? wanted : most;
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
