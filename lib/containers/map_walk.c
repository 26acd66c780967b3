/* The steps of a walk over a hash map. */
#include "containers/map_walk.h"

#include "containers/map_attic.h"
#include "containers/map_chore.h"
#include "containers/map_limbo.h"
#include "containers/map_rebuild.h"

/* A step that crosses this much garbage in a segment spares the next the trouble. */
#define MUCH_GARBAGE 64U
#define SLOTS_PREFETCHED 24U
/* Of the main index: how far a step first looks, when it has to search the attic too. */
#define FIRST_REACH_SLOTS 8U

/* The search for the least entry that is seen present, with a hash from `from` to `to`. Entries
 * that share a hash are in the order of their addresses. */
struct search {
    mvstm_tx *tx;
    const struct map_entry *after; /* or NULL */
    uint64_t from;
    uint64_t to; /* it falls to the hash of `best` */
    struct map_entry *best;
    uint32_t garbage; /* in the segment at hand */
};

static bool precedes(const struct map_entry *left, const struct map_entry *right)
{
    return left->hash != right->hash ? left->hash < right->hash
                                     : (uintptr_t)left < (uintptr_t)right;
}

static bool is_better(struct search *search, struct map_entry *entry)
{
    if (entry->hash < search->from || entry->hash > search->to ||
        (search->after && !precedes(search->after, entry)) ||
        (search->best && !precedes(entry, search->best)))
        return false;
    if (entry_is_seen(search->tx, entry))
        return true;
    search->garbage += !entry_is_held(entry) && !entry_is_present(entry);
    return false;
}

/* An entry lies between its home and the next slot that is not filled, perhaps round the end. */
static void search_part(struct search *search, struct map_part part, uint64_t from, uint64_t to)
{
    uint32_t at = part_home(part, from);
    uint64_t last = part_home(part, earlier(search->to, to));

    for (uint64_t place = at;; place++, at = slot_after(part, at)) {
        const uintptr_t slot = slot_load(part, at);
        if (at + SLOTS_PREFETCHED < part.capacity)
            __builtin_prefetch(
                (void *)((uintptr_t)slot_entry(slot_load(part, at + SLOTS_PREFETCHED)) +
                         offsetof(struct map_entry, value)));
        if (slot <= SLOT_CLOSED) {
            if (place >= last)
                return;
        } else if (is_better(search, slot_entry(slot))) {
            search->best = slot_entry(slot);
            search->to = search->best->hash;
            last = part_home(part, earlier(search->to, to));
        }
    }
}

static void clear_garbage(mvstm_tx *tx, mvstm_map *map, uint64_t hash)
{
    rebuild_main(tx, map, hash);
    limbo_unguard(tx);
    chore_request(map);
}

/* With `map`, the directory is its main one, and there is no guard. */
static void search_directory(struct search *search, const struct map_directory *directory,
                             mvstm_map *map)
{
    for (uint64_t from = search->from; directory; from++) {
        const struct map_part part = directory_part(directory, from);

        search->garbage = 0;
        search_part(search, part, from, part_last_hash(part, from));
        if (map && search->garbage >= MUCH_GARBAGE &&
            search->garbage >= advice_read(&part.segment->used) / 8)
            clear_garbage(search->tx, map, from);
        from = part_last_hash(part, from);
        if (from >= search->to)
            return;
    }
}

/* It passes over what is only held back for older transactions. */
static void search_attic(struct search *search, const struct map_directory *attic)
{
    for (uint64_t from = search->from; attic; from++) {
        const struct map_part part = directory_part(attic, from);
        const uint64_t to = from | UINT64_MAX >> part.depth >> STRETCH_BITS;

        if (atomic_load(part_last_removal(part, from)) > tx_snapshot(search->tx))
            search_part(search, part, from, to);
        from = to;
        if (from >= search->to)
            return;
    }
}

/* Either index may have nothing to see for a long way, so both are searched ever further. */
static void search_both(struct search *search, const mvstm_map *map)
{
    const struct map_directory *directory = limbo_guard(search->tx, &map->main);
    const struct map_directory *attic = attic_visit_all(search->tx, map);
    if (!directory)
        return;

    const struct map_part part = directory_part(directory, search->from);
    const uint64_t end = search->to;
    for (uint64_t reach = (UINT64_MAX >> part.depth) / (part.capacity / FIRST_REACH_SLOTS + 1);;
         reach = reach << 1 | 1) {
        search->to = search->from + earlier(reach, end - search->from);
        search_directory(search, directory, NULL);
        search_attic(search, attic);
        if (search->best || search->to == end)
            return;
        search->from = search->to + 1;
    }
}

static struct map_entry *least(const struct map_walk *walk, const struct map_entry *after,
                               uint64_t from, uint64_t to)
{
    struct search search = {walk->tx, after, from, to, NULL, 0};
    const struct map_directory *directory = index_directory(&walk->map->main);

    if (likely(map_is_older(walk->tx, walk->map))) {
        search_directory(&search, directory, walk->map);
    } else {
        search_both(&search, walk->map);
        limbo_unguard(walk->tx);
    }
    return search.best;
}

struct map_entry *map_walk_next(struct map_walk *walk)
{
    const struct map_entry *last = walk->last;

    if (last && last->hash < walk->start)
        return walk->last = least(walk, last, last->hash, walk->start - 1);
    walk->last = least(walk, last, last ? last->hash : walk->start, UINT64_MAX);
    if (!walk->last && walk->start != 0)
        walk->last = least(walk, NULL, 0, walk->start - 1);
    return walk->last;
}
