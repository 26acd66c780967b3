/*
 * The table of handles. Every access is sequentially consistent, and pairs with the clock's: a walk
 * that misses a new handle came before that handle's first look at the clock.
 */
#include "core/registry.h"

static _Atomic(mvstm_tx *) handles[SLOTS];
static _Atomic unsigned size;
static _Atomic uint64_t listed_slots[SLOT_WORDS];

mvstm_tx *registry_at(unsigned slot)
{
    return slot < SLOTS ? atomic_load_explicit(&handles[slot], memory_order_seq_cst) : NULL;
}

unsigned registry_size(void)
{
    return atomic_load_explicit(&size, memory_order_seq_cst);
}

static mvstm_tx *listed_from(unsigned slot)
{
    const unsigned end = registry_size();
    for (; slot < end; slot += SLOTS_PER_WORD - slot % SLOTS_PER_WORD) {
        const uint64_t rest =
            atomic_load_explicit(&listed_slots[slot / SLOTS_PER_WORD], memory_order_seq_cst) >>
            slot % SLOTS_PER_WORD;
        if (rest != 0)
            return registry_at(slot + (unsigned)__builtin_ctzl(rest));
    }
    return NULL;
}

mvstm_tx *registry_first(void)
{
    return listed_from(0);
}

mvstm_tx *registry_next(const mvstm_tx *after)
{
    return listed_from(after->slot + 1);
}

void registry_install(mvstm_tx *tx)
{
    atomic_store_explicit(&handles[tx->slot], tx, memory_order_seq_cst);
    atomic_store_explicit(&size, tx->slot + 1, memory_order_seq_cst);
}

void registry_set_listed(const mvstm_tx *tx, bool listed)
{
    _Atomic uint64_t *word = &listed_slots[tx->slot / SLOTS_PER_WORD];
    const uint64_t bit = UINT64_C(1) << tx->slot % SLOTS_PER_WORD;
    if (listed)
        atomic_fetch_or_explicit(word, bit, memory_order_seq_cst);
    else
        atomic_fetch_and_explicit(word, ~bit, memory_order_seq_cst);
}
