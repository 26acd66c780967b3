/* The memory budget. Relaxed throughout: the two counters guard no other data. */
#include "memory/budget.h"

#include <mvstm.h>
#include <stdatomic.h>

static _Atomic size_t used;
static _Atomic size_t limit;

void mvstm_set_memory_limit(size_t bytes)
{
    atomic_store_explicit(&limit, bytes, memory_order_relaxed);
}

bool budget_charge(size_t bytes, enum demand demand)
{
    const size_t most =
        demand == WITHIN_LIMIT ? atomic_load_explicit(&limit, memory_order_relaxed) : 0;
    size_t before = budget_used();

    do {
        if (most != 0 && before + bytes > most)
            return false;
    } while (!atomic_compare_exchange_weak_explicit(&used, &before, before + bytes,
                                                    memory_order_relaxed, memory_order_relaxed));
    return true;
}

void budget_refund(size_t bytes)
{
    atomic_fetch_sub_explicit(&used, bytes, memory_order_relaxed);
}

size_t budget_used(void)
{
    return atomic_load_explicit(&used, memory_order_relaxed);
}

bool budget_is_exceeded(void)
{
    const size_t most = atomic_load_explicit(&limit, memory_order_relaxed);
    return most != 0 && budget_used() > most;
}
