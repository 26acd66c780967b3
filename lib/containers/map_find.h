/* Finding the entry of a key, or making one. The transaction's snapshot stands still meanwhile. */
#ifndef MVSTM_MAP_FIND_H
#define MVSTM_MAP_FIND_H

#include "containers/map_layout.h"

/* The common case of map_find(): the key's first entry, if that is safe to touch. It may be absent,
 * and NULL proves nothing. */
static ALWAYS_INLINE struct map_entry *map_glance(const mvstm_tx *tx, const mvstm_map *map,
                                                  const struct map_key *key)
{
    const struct map_directory *directory = index_directory(&map->main);
    if (unlikely(!directory || !map_is_older(tx, map)))
        return NULL;

    struct probe probe = probe_start(directory, key->hash);
    return probe_next(&probe, key);
}

/* The key's entry if the transaction sees it present, which keeps it alive. Writes nothing that
 * others read often. */
struct map_entry *map_find(mvstm_tx *tx, const mvstm_map *map, const struct map_key *key);

/*
 * The key's entry, made if need be, and held until the transaction and any sleep after it are over.
 * NULL if memory is short, which the transaction does not remember.
 */
struct map_entry *map_obtain(mvstm_tx *tx, mvstm_map *map, const struct map_key *key);

/* Holds in the same way an entry that the transaction sees present, and is about to remove. False
 * if memory is short. */
bool map_keep_for_removal(mvstm_tx *tx, mvstm_map *map, struct map_entry *entry);

#endif
