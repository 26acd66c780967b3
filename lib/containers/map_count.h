/*
 * Counting the insertions and removals of a hash map.
 *
 * At read committed, writes do not conflict. So a key that a transaction saw present may be absent
 * by the time of its commit, or the other way round, and an update may turn out to be an insertion.
 * There the transaction notes what it saw, and corrects its counts when it commits.
 */
#ifndef MVSTM_MAP_COUNT_H
#define MVSTM_MAP_COUNT_H

#include "containers/map_layout.h"

/* Both come before the write of a key, are structural, and leave a failure in tx->error. */

/* The size changes by 1 or -1. */
void count_change(mvstm_tx *tx, mvstm_map *map, int64_t delta);

/* At read committed, for an entry that the transaction holds. */
void count_assume(mvstm_tx *tx, mvstm_map *map, struct map_entry *entry, bool is_present);

#endif
