/*
 * Hazard pointers. The sequentially consistent accesses all pair with each other: either the taker
 * sees that the source has changed, or the sweeper sees the hazard.
 */
#include "core/hazard.h"

#include "core/registry.h"

static struct stack withdrawn;

struct guarded *hazard_take(mvstm_tx *tx, enum hazard_kind kind,
                            const _Atomic(struct guarded *) *source)
{
    struct guarded *object = atomic_load_explicit(source, memory_order_seq_cst);
    if (!object)
        return NULL;
    atomic_store_explicit(&tx->hazards[kind], object, memory_order_seq_cst);
    if (atomic_load_explicit(source, memory_order_seq_cst) == object)
        return object;
    hazard_drop(tx, kind);
    return NULL;
}

void hazard_drop(mvstm_tx *tx, enum hazard_kind kind)
{
    /* Release: the object's use is over. Pairs with the load in is_in_use(). */
    atomic_store_explicit(&tx->hazards[kind], NULL, memory_order_release);
}

static bool is_in_use(const struct guarded *object)
{
    for (const mvstm_tx *tx = registry_first(); tx; tx = registry_next(tx)) {
        for (unsigned kind = 0; kind < HAZARD_KINDS; kind++) {
            if (atomic_load_explicit(&tx->hazards[kind], memory_order_seq_cst) == object)
                return true;
        }
    }
    return false;
}

static void free_or_defer(struct guarded *object)
{
    if (is_in_use(object)) {
        stack_push(&withdrawn, (struct chain){&object->link, &object->link});
        return;
    }
    pool_free(object->buffer);
    pool_free(object);
}

void hazard_withdraw(_Atomic(struct guarded *) *source)
{
    struct guarded *object = atomic_exchange_explicit(source, NULL, memory_order_seq_cst);
    hazard_sweep();
    if (object)
        free_or_defer(object);
}

void hazard_sweep(void)
{
    struct link *next;
    for (struct link *link = stack_take(&withdrawn); link; link = next) {
        next = link->next;
        free_or_defer((struct guarded *)link);
    }
}
