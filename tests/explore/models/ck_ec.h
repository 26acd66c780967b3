/*
 * Stands in for Concurrency Kit's event count, whose accesses are in assembly and in libck. It has
 * the same steps: a waiter sets a flag and sleeps; who finds the flag clears it and wakes.
 */
#ifndef EXPLORE_CK_EC_H
#define EXPLORE_CK_EC_H

#include <stdatomic.h>

#include "platform/os.h"

#define EC_HAS_WAITERS (UINT32_C(1) << 31)
#define CK_EC_INITIALIZER                                                                          \
    {                                                                                              \
        0                                                                                          \
    }

struct ck_ec32 {
    _Atomic uint32_t counter;
};

struct ck_ec_wait_state {
    void *data;
};

struct ck_ec_ops {
    int (*gettime)(const struct ck_ec_ops *ops, struct timespec *now);
    void (*wait32)(const struct ck_ec_wait_state *state, const uint32_t *word, uint32_t expected,
                   const struct timespec *deadline);
    void (*wake32)(const struct ck_ec_ops *ops, const uint32_t *word);
    uint32_t busy_loop_iter;
    uint32_t initial_wait_ns;
};

struct ck_ec_mode {
    const struct ck_ec_ops *ops;
    bool single_producer;
};

static inline uint32_t ck_ec32_value(const struct ck_ec32 *ec)
{
    return atomic_load(&ec->counter) & ~EC_HAS_WAITERS;
}

static inline void ck_ec32_wake(struct ck_ec32 *ec, const struct ck_ec_ops *ops)
{
    atomic_fetch_and(&ec->counter, ~EC_HAS_WAITERS);
    ops->wake32(ops, (const uint32_t *)&ec->counter);
}

static inline uint32_t ck_ec32_add(struct ck_ec32 *ec, const struct ck_ec_mode *mode,
                                   uint32_t delta)
{
    const uint32_t before = atomic_fetch_add(&ec->counter, delta);
    if (before & EC_HAS_WAITERS)
        ck_ec32_wake(ec, mode->ops);
    return before & ~EC_HAS_WAITERS;
}

/* It waits for the deadline itself, which leaves the predicate nothing to shorten. */
static inline int ck_ec32_wait_pred(struct ck_ec32 *ec, const struct ck_ec_mode *mode, uint32_t old,
                                    int (*predicate)(const struct ck_ec_wait_state *,
                                                     struct timespec *),
                                    void *data, const struct timespec *deadline)
{
    (void)predicate, (void)data;
    while (ck_ec32_value(ec) == old) {
        uint32_t unflagged = old;
        if (deadline &&
            os_now_ns() >= (uint64_t)deadline->tv_sec * NS_PER_S + (uint64_t)deadline->tv_nsec)
            return -1;
        atomic_compare_exchange_strong(&ec->counter, &unflagged, old | EC_HAS_WAITERS);
        mode->ops->wait32(NULL, (const uint32_t *)&ec->counter, old | EC_HAS_WAITERS, deadline);
    }
    return 0;
}

#endif
