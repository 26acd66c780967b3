/*
 * The slots of the handles, which any thread may walk without a lock.
 *
 * A slot is listed while its handle may have a snapshot, or log entries that one needs. Reclaimers
 * and readers walk only those, so idle handles cost them nothing. Each layer keeps its own table
 * from a slot to its part of the handle, which is never freed.
 */
#ifndef MVSTM_REGISTRY_H
#define MVSTM_REGISTRY_H

#include "clock/clock.h"

#define SLOTS_PER_WORD 64U
#define SLOT_WORDS (SLOTS / SLOTS_PER_WORD)

/* The slot that the janitor works with. It is always listed. */
#define JANITOR_SLOT 0U

static inline uint64_t slot_bit(unsigned slot)
{
    return UINT64_C(1) << slot % SLOTS_PER_WORD;
}

/* The lowest slot among `bits`, which are those of the word with this index. */
static inline unsigned lowest_slot(unsigned word, uint64_t bits)
{
    return word * SLOTS_PER_WORD + (unsigned)__builtin_ctzl(bits);
}

/* One more than the highest slot ever used. */
unsigned registry_size(void);
/* Adds a listed slot, once every layer has its part in place. For one thread at a time. */
void registry_grow(void);

/* The first slot from `slot` on, or SLOTS, in a bitmap whose words lie `stride` apart. */
unsigned first_slot_among(const _Atomic uint64_t *bitmap, size_t stride, unsigned slot);

/* The first listed slot from `slot` on, or SLOTS. */
unsigned registry_listed_from(unsigned slot);

#define FOR_EACH_LISTED(slot)                                                                      \
    for (unsigned(slot) = registry_listed_from(0); (slot) != SLOTS;                                \
         (slot) = registry_listed_from((slot) + 1))

/* Wait-free. */
void registry_list(unsigned slot);

/* Any thread may unlist a slot. It first takes the mark, and fails if a listing came after that. */
uint64_t registry_mark(unsigned slot);
void registry_try_unlist(unsigned slot, uint64_t mark);

#endif
