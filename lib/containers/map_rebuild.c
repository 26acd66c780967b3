/* Judging the entries of a segment that is being replaced. */
#include "containers/map_rebuild.h"

#include "containers/map_attic.h"
#include "containers/map_build.h"
#include "containers/map_limbo.h"
#include "containers/map_needs.h"

/* As a floor that an attic segment awaits: have another look at it. */
#define NOBODY (NEVER - 1)
/* The cache misses of so many entries overlap. */
#define JUDGED_AT_ONCE 32U

struct judging {
    mvstm_tx *tx;
    mvstm_map *map;
    struct build build;
    struct needs needs;
};

/* True if the caller is now judging it, and the needs can decide. */
static bool start_judging(const struct judging *judging, struct map_entry *entry)
{
    if (!entry_start_judging(entry))
        return false;
    /* In this order: a commit that is pending may have written one var and not the other. */
    if (!entry_is_present(entry) && entry_last_write(entry) <= judging->needs.applied)
        return true;
    entry_let_go(entry);
    return false;
}

/* The holds are read first, as a holder may change the vars and then leave. */
static bool is_plainly_present(const struct map_entry *entry)
{
    return !entry_is_held(entry) && entry_is_present(entry);
}

/* The condition of a loop over the entries. */
static bool is_to_be_judged(const struct judging *judging, size_t position)
{
    const struct build *build = &judging->build;

    if (position % JUDGED_AT_ONCE != 0)
        return position < build->count;
    for (size_t i = position; i < position + JUDGED_AT_ONCE && i < build->count; i++) {
        __builtin_prefetch(block_header(build->entries[i]));
        __builtin_prefetch(&build->entries[i]->state, 1);
        __builtin_prefetch(build->entries[i]->key);
    }
    return position < build->count && !build_is_overtaken(judging->tx, build);
}

static void keep(struct build *build, size_t position)
{
    struct map_entry *entry = build->entries[position];

    build->entries[position] = build->entries[build->kept];
    build->entries[build->kept++] = entry;
}

static bool stays_in_attic(struct judging *judging, struct map_entry *entry)
{
    struct build *build = &judging->build;
    uint64_t floor = NOBODY;

    if (entry_is_dead(entry))
        return false;
    /* It is in the main index too, and will be brought here again if it leaves that. */
    if (is_plainly_present(entry))
        return true;
    if (start_judging(judging, entry)) {
        floor = earlier(needs_floor(&judging->needs, entry), NOBODY);
        if (floor != NOBODY)
            entry_let_go(entry);
        else if (entry_try_kill(entry))
            return false;
    }
    build->oldest_awaited = earlier(build->oldest_awaited, floor);
    build->newest_awaited = later(build->newest_awaited, floor);
    return true;
}

typedef bool verdict(struct judging *judging, struct map_entry *entry);

/* Replaces the segment of `hash` by one with the entries that stay, and merges while it can. */
static ALWAYS_INLINE bool rebuild(mvstm_tx *tx, mvstm_map *map, enum index_kind kind, uint64_t hash,
                                  verdict *stays)
{
    struct judging judging;

    judging.tx = tx;
    judging.map = map;
    do {
        if (!build_start(tx, &judging.build, map, kind, hash))
            return false;
        needs_gather(&judging.needs);
        for (size_t i = 0; is_to_be_judged(&judging, i); i++) {
            if (stays(&judging, judging.build.entries[i]))
                keep(&judging.build, i);
        }
        if (!build_finish(tx, &judging.build))
            return false;
    } while (build_would_merge(limbo_guard(tx, judging.build.index), hash));
    return true;
}

bool rebuild_attic(mvstm_tx *tx, mvstm_map *map, uint64_t hash)
{
    return rebuild(tx, map, ATTIC, hash, stays_in_attic);
}

/* Advice, which pairs with the janitor's look at the segment. */
static void note_awaited(struct map_segment *segment, uint64_t floor)
{
    lower_to(&segment->oldest_awaited, floor);
    raise_to(&segment->newest_awaited, floor);
}

static enum filling fill_attic(const struct map_directory *attic, struct map_entry *entry,
                               uint64_t floor)
{
    const struct map_key key = entry_key_of(entry);
    struct probe probe = probe_start(attic, entry->hash);
    const struct map_entry *found;

    while ((found = probe_next(&probe, &key)) && found != entry)
        continue;
    note_awaited(probe.part.segment, floor);
    raise_to(part_last_removal(probe.part, entry->hash), entry_last_write(entry));
    if (found)
        return segment_is_frozen(probe.part.segment) ? SEGMENT_SPENT : SLOT_FILLED;
    entry_list(entry, probe_reachable_from(&probe));
    const enum filling filling = probe_fill(&probe, entry);
    if (filling != SLOT_FILLED)
        entry_unlist(entry);
    return filling;
}

/* For the entry's judge. It may be there already. False if memory is short. */
static bool put_in_attic(const struct judging *judging, struct map_entry *entry, uint64_t floor)
{
    for (;;) {
        const struct map_directory *attic = attic_visit(judging->tx, judging->map, entry->hash);
        const enum filling filling = attic ? fill_attic(attic, entry, floor) : SEGMENT_SPENT;

        if (filling == SLOT_FILLED)
            return true;
        if (filling == SEGMENT_SPENT && !rebuild_attic(judging->tx, judging->map, entry->hash))
            return false;
    }
}

/* For the entry's judge. */
static bool try_to_drop(const struct judging *judging, struct map_entry *entry)
{
    const uint64_t floor = earlier(needs_floor(&judging->needs, entry), NOBODY);

    if ((floor != NOBODY || entry_is_listed_twice(entry)) && !put_in_attic(judging, entry, floor)) {
        entry_let_go(entry);
        return false;
    }
    return floor != NOBODY ? entry_try_hold_back(entry) : entry_try_kill(entry);
}

static bool stays_in_main(struct judging *judging, struct map_entry *entry)
{
    if (is_plainly_present(entry))
        return true;
    if (entry_is_dead(entry) || (start_judging(judging, entry) && try_to_drop(judging, entry)))
        return false;
    judging->build.touches += entry_weight(entry);
    return true;
}

bool rebuild_main(mvstm_tx *tx, mvstm_map *map, uint64_t hash)
{
    return rebuild(tx, map, MAIN_INDEX, hash, stays_in_main);
}
