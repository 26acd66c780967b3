/*
 * Visits to attics; map_attic.h has the design. Sequentially consistent: a visitor announces and
 * then loads the directory, and a rebuilder swaps that and then reads the announcements.
 */
#include "containers/map_attic.h"

#include "containers/map_limbo.h"
#include "transaction/slots.h"

#define REGION_DEPTH 6U

/* Of the hashes that agree with `hash` in their top `depth` bits. */
static uint64_t regions_around(uint64_t hash, unsigned depth)
{
    const unsigned coarse = (unsigned)earlier(depth, REGION_DEPTH);
    const unsigned count = 1U << (REGION_DEPTH - coarse);

    return UINT64_MAX >> (HASH_BITS - count) << hash_prefix(hash, coarse) * count;
}

/* False if they were announced already. The load is relaxed, as this thread stored it. */
static bool announce(mvstm_tx *tx, uint64_t regions)
{
    const uint64_t before = atomic_load_explicit(&tx->visiting, memory_order_relaxed);

    if (regions & ~before)
        atomic_store(&tx->visiting, before | regions);
    return regions & ~before;
}

struct map_directory *attic_visit(mvstm_tx *tx, const mvstm_map *map, uint64_t hash)
{
    for (;;) {
        struct map_directory *attic = limbo_guard(tx, &map->attic);
        const unsigned depth = attic ? directory_part(attic, hash).depth : 0;

        if (!attic || !announce(tx, regions_around(hash, depth != 0 ? depth - 1 : 0)))
            return attic;
    }
}

struct map_directory *attic_visit_all(mvstm_tx *tx, const mvstm_map *map)
{
    announce(tx, UINT64_MAX);
    return limbo_guard(tx, &map->attic);
}

struct onlookers attic_onlookers(const mvstm_tx *tx)
{
    struct onlookers onlookers = {0, pins_oldest()};

    /* Pairs with pin_for_help() and pin_present_blocks(). */
    atomic_thread_fence(memory_order_seq_cst);
    FOR_EACH_LISTED(slot) {
        onlookers.oldest_pin = earlier(onlookers.oldest_pin, pin_read_helping(slot).floor);
        if (slot != tx->slot)
            onlookers.regions |= atomic_load(&tx_at(slot)->visiting);
    }
    return onlookers;
}

bool onlookers_may_touch(struct onlookers onlookers, struct map_entry *entry)
{
    return (onlookers.regions & regions_around(entry->hash, REGION_DEPTH)) ||
           onlookers.oldest_pin <= entry_reachable_until(entry);
}
