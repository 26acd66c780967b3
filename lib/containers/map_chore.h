/*
 * What the janitor does for hash maps. A map that is in use rebuilds itself as it fills. The
 * janitor clears up where that has stopped, and visits only maps that may hold garbage.
 */
#ifndef MVSTM_MAP_CHORE_H
#define MVSTM_MAP_CHORE_H

#include "containers/map_layout.h"

/* To be called after a hold, or a rebuild, that may have left garbage. Lock-free. */
void chore_request(mvstm_map *map);

/* One round of that work. True if more is left to do. */
bool chore_run(mvstm_tx *janitor);

/* The hook that ends a map. */
void map_take_apart(void *arg);

#endif
