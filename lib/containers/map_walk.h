/*
 * Walking a hash map. The order is that of the hashes, going round from the map's `walk_start`, so
 * it does not depend on how the indexes are laid out, and each step can look them up afresh.
 */
#ifndef MVSTM_MAP_WALK_H
#define MVSTM_MAP_WALK_H

#include "containers/map_layout.h"

struct map_walk {
    mvstm_tx *tx; /* its snapshot stands still throughout */
    mvstm_map *map;
    uint64_t start;
    struct map_entry *last; /* NULL at first */
};

/* The next entry that the transaction sees present, which becomes `last`. NULL at the end. */
struct map_entry *map_walk_next(struct map_walk *walk);

#endif
