/* Stands in for liburcu and for containers/map_rcu.c: a grace period ends as early as it may. */
#include "containers/map_rcu.h"

#include <stdatomic.h>

#include "explore/machine/scheduler.h"

_Thread_local bool grace_thread_is_registered;
uint64_t grace_token;

/* Odd while the thread is inside a section. */
static _Atomic uint64_t crossings[THREADS];
/* As they were when the newest ticket was taken, which covers all earlier tickets too. */
static uint64_t awaited[THREADS];

bool grace_register_thread(void)
{
    grace_thread_is_registered = true;
    return true;
}

void urcu_bp_read_lock(void)
{
    atomic_fetch_add(&crossings[running_thread], 1);
}

void urcu_bp_read_unlock(void)
{
    _Atomic uint64_t *own = &crossings[running_thread];
    atomic_store_explicit(own, atomic_load(own) + 1, memory_order_release);
}

bool grace_is_abandoned(void)
{
    return false;
}

uint64_t grace_ticket(void)
{
    for (unsigned thread = 0; thread < THREADS; thread++)
        awaited[thread] = atomic_load(&crossings[thread]);
    return 1;
}

bool grace_is_due(uint64_t ticket)
{
    (void)ticket;
    for (unsigned thread = 0; thread < THREADS; thread++) {
        if (awaited[thread] % 2 == 1 && atomic_load(&crossings[thread]) == awaited[thread])
            return false;
    }
    return true;
}
