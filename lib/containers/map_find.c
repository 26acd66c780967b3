/* Searching the two indexes of a hash map, and listing entries in the main one. */
#include "containers/map_find.h"

#include "containers/map_attic.h"
#include "containers/map_chore.h"
#include "containers/map_limbo.h"
#include "containers/map_rebuild.h"

/* So few removals are not worth a rebuild. */
#ifndef FEW_REMOVALS
#define FEW_REMOVALS 16U
#endif

static struct map_entry *find_in(mvstm_tx *tx, const struct map_directory *directory,
                                 const struct map_key *key)
{
    if (!directory)
        return NULL;

    struct probe probe = probe_start(directory, key->hash);
    struct map_entry *entry;
    while ((entry = probe_next(&probe, key)) && !entry_is_seen(tx, entry))
        continue;
    return entry;
}

struct map_entry *map_find(mvstm_tx *tx, const mvstm_map *map, const struct map_key *key)
{
    const struct map_directory *directory = index_directory(&map->main);
    if (likely(map_is_older(tx, map)))
        return find_in(tx, directory, key);

    /* In this order, as an entry is in the attic before it leaves the main index. */
    struct map_entry *entry = find_in(tx, limbo_guard(tx, &map->main), key);
    if (!entry)
        entry = find_in(tx, attic_visit(tx, map, key->hash), key);
    limbo_unguard(tx);
    return entry;
}

/* Holds the next entry of the key that is alive. ENTRY_IS_DEAD if there is none. */
static enum keeping keep_next(mvstm_tx *tx, struct probe *probe, const struct map_key *key,
                              struct map_entry **entry)
{
    enum keeping keeping = ENTRY_IS_DEAD;

    while (keeping == ENTRY_IS_DEAD && (*entry = probe_next(probe, key)))
        keeping = entry_keep(tx, *entry);
    return keeping;
}

static enum keeping keep_from_attic(mvstm_tx *tx, const mvstm_map *map, const struct map_key *key,
                                    struct map_entry **entry)
{
    const struct map_directory *attic = attic_visit(tx, map, key->hash);
    if (!attic)
        return ENTRY_IS_DEAD;

    struct probe probe = probe_start(attic, key->hash);
    return keep_next(tx, &probe, key, entry);
}

/*
 * Lists the key's entry from the attic, or a new one, where the probe has ended. That the slot is
 * still empty shows that none was listed, or left for the attic, since. `entry` is NULL afterwards
 * if memory is short.
 */
static enum filling list(mvstm_tx *tx, mvstm_map *map, const struct probe *probe,
                         const struct map_key *key, struct map_entry **entry)
{
    const enum keeping keeping = keep_from_attic(tx, map, key, entry);
    const bool is_new = keeping == ENTRY_IS_DEAD;

    if (keeping == ENTRY_KEPT)
        entry_list(*entry, probe_reachable_from(probe));
    else
        *entry = is_new ? entry_new(tx, map, key, probe_reachable_from(probe)) : NULL;
    if (!*entry)
        return SLOT_FILLED;

    const enum filling filling = probe_fill(probe, *entry);
    if (filling != SLOT_FILLED && is_new)
        remains_release_block(*entry, entry_bytes(key->len));
    else if (filling != SLOT_FILLED)
        entry_unlist(*entry);
    else if (is_new && entry_keep_new(tx, *entry) != ENTRY_KEPT)
        *entry = NULL;
    return filling;
}

/* As list(), but the entry may be listed already. */
static enum filling obtain_in(mvstm_tx *tx, mvstm_map *map, const struct map_directory *directory,
                              const struct map_key *key, struct map_entry **entry)
{
    struct probe probe = probe_start(directory, key->hash);
    const enum keeping keeping = keep_next(tx, &probe, key, entry);
    const enum filling filling =
        keeping == ENTRY_IS_DEAD ? list(tx, map, &probe, key, entry) : SLOT_FILLED;

    if (keeping == ENTRY_NO_MEMORY)
        *entry = NULL;
    if (filling != SLOT_FILLED || !*entry)
        return filling;
    advice_add(&probe.part.segment->touches, entry_weight(*entry));
    return segment_is_frozen(probe.part.segment) ? SEGMENT_SPENT : SLOT_FILLED;
}

static struct map_entry *obtain(mvstm_tx *tx, mvstm_map *map, const struct map_key *key)
{
    for (;;) {
        const struct map_directory *directory = limbo_guard(tx, &map->main);
        struct map_entry *entry = NULL;
        const enum filling filling =
            directory ? obtain_in(tx, map, directory, key, &entry) : SEGMENT_SPENT;

        if (likely(filling == SLOT_FILLED))
            return entry;
        if (filling == SEGMENT_SPENT && directory == index_directory(&map->main) &&
            !rebuild_main(tx, map, key->hash))
            return NULL;
    }
}

struct map_entry *map_obtain(mvstm_tx *tx, mvstm_map *map, const struct map_key *key)
{
    struct map_entry *entry = obtain(tx, map, key);
    limbo_unguard(tx);
    chore_request(map);
    return entry;
}

bool map_keep_for_removal(mvstm_tx *tx, mvstm_map *map, struct map_entry *entry)
{
    if (entry_keep(tx, entry) != ENTRY_KEPT)
        return false;

    const struct map_directory *directory = limbo_guard(tx, &map->main);
    struct map_segment *segment = directory_part(directory, entry->hash).segment;
    advice_add(&segment->touches, entry_weight(entry));
    /* The rebuild of a frozen one may have missed both the hold and the touch. */
    if (advice_add(&segment->removals, 1) > advice_read(&segment->used) / 2 + FEW_REMOVALS ||
        segment_is_frozen(segment))
        rebuild_main(tx, map, entry->hash);
    limbo_unguard(tx);
    chore_request(map);
    return true;
}
