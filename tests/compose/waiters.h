/* Threads that sleep in a retry, and the vars that they wait for. */
#ifndef TESTS_WAITERS_H
#define TESTS_WAITERS_H

#include <stdatomic.h>

#include "support/engine.h"
#include "watch/watch.h"

/* Time for a thread that was woken by mistake to show it. */
#define SETTLE_US 5000

static test_cell x;
static test_cell y;
static test_cell scratch;

static inline int reset_vars(void **state)
{
    (void)state;
    poke(&x, 0);
    poke(&y, 0);
    poke(&scratch, 0);
    return 0;
}

/* The API does not tell who sleeps, so this asks the engine. */
static inline void await_sleepers(uint64_t count)
{
    AWAIT(atomic_load(&watch_counts.watches) == count && stats_now().open_transactions == 0);
}

struct waiter {
    mvstm_body *body;
    test_cell *var;
    unsigned flags;
    atomic_uint runs;
};

static inline int await_var(mvstm_tx *tx, void *arg)
{
    struct waiter *waiter = arg;

    atomic_fetch_add(&waiter->runs, 1);
    return cell_read(tx, waiter->var) ? MVSTM_OK : MVSTM_RETRY;
}

static inline void run_waiter(size_t index, void *waiters)
{
    struct waiter *waiter = (struct waiter *)waiters + index;
    REQUIRE(mvstm_atomic(waiter->flags, waiter->body, waiter) == MVSTM_OK);
}

static inline struct team *put_to_sleep(struct waiter *waiters, size_t count)
{
    struct team *team = team_start(count, run_waiter, waiters);

    await_sleepers(count);
    return team;
}

static inline void wake_the_sleeper(size_t index, void *var)
{
    (void)index;
    await_sleepers(1);
    sleep_us(SETTLE_US);
    poke(var, 1);
}

#endif
