/*
 * The listed slots. Every access is sequentially consistent, and pairs with the clock's: a walk
 * that misses a slot came before that handle's next look at the clock.
 */
#include "clock/registry.h"

static _Atomic unsigned size;
/* {count of listings, a bit for each slot} */
static _Alignas(CACHE_PAIR) struct atomic_pair words[SLOT_WORDS];

unsigned registry_size(void)
{
    return atomic_load(&size);
}

void registry_grow(void)
{
    const unsigned slot = registry_size();

    atomic_store(&size, slot + 1);
    registry_list(slot);
}

unsigned first_slot_among(const _Atomic uint64_t *bitmap, size_t stride, unsigned slot)
{
    const unsigned end = registry_size();
    uint64_t wanted = ~(slot_bit(slot) - 1);

    for (unsigned word = slot / SLOTS_PER_WORD; word * SLOTS_PER_WORD < end; word++) {
        const uint64_t bits = atomic_load(&bitmap[word * stride]) & wanted;
        if (bits != 0)
            return lowest_slot(word, bits);
        wanted = UINT64_MAX;
    }
    return SLOTS;
}

unsigned registry_listed_from(unsigned slot)
{
    return first_slot_among(&words[0].second, sizeof words[0] / sizeof words[0].second, slot);
}

/* In this order: an unlisting either fails on the count, or is undone by the bit. */
void registry_list(unsigned slot)
{
    atomic_fetch_add(&words[slot / SLOTS_PER_WORD].first, 1);
    atomic_fetch_or(&words[slot / SLOTS_PER_WORD].second, slot_bit(slot));
}

uint64_t registry_mark(unsigned slot)
{
    return atomic_load(&words[slot / SLOTS_PER_WORD].first);
}

void registry_try_unlist(unsigned slot, uint64_t mark)
{
    struct atomic_pair *word = &words[slot / SLOTS_PER_WORD];
    const uint64_t bits = atomic_load(&word->second);

    pair_cas(word, (struct pair){mark, bits}, (struct pair){mark, bits & ~slot_bit(slot)});
}
