/*
 * Rebuilding a segment of a hash map, which is when its entries are judged: each stays, goes to the
 * attic, or dies. None of this is a commit, and no transaction can tell. All of it is lock-free,
 * and limbo_unguard() is due after it.
 */
#ifndef MVSTM_MAP_REBUILD_H
#define MVSTM_MAP_REBUILD_H

#include "containers/map_layout.h"

/* Replace the segment of the hash, or make the first. False if memory is short: the segment may
 * then be left frozen, for the next that needs it to try again. */
bool rebuild_main(mvstm_tx *tx, mvstm_map *map, uint64_t hash);
bool rebuild_attic(mvstm_tx *tx, mvstm_map *map, uint64_t hash);

/* What a hold on the entry adds to its segment's touches. A long key is worth more trouble. */
static inline uint32_t entry_weight(const struct map_entry *entry)
{
    return (uint32_t)earlier(1 + entry_key_of(entry).len / CACHE_PAIR, UINT16_MAX);
}

#endif
