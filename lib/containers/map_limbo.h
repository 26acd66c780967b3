/*
 * When the blocks of a hash map's index may be touched, and when they are freed. The engine's pins
 * do it all: a block is safe from a snapshot between its birth and its death.
 *
 * A directory is born after its segments. Dead entries are retired in bundles, each born no later
 * than any segment that listed them. So a snapshot that is no older than the directory pins all
 * that it leads to, and most calls announce nothing. Any other takes a guard, which pins what a
 * snapshot of that moment would.
 *
 * Unlinking a block is no commit, so snapshots of the present sequence may still reach it. It waits
 * in limbo, and dies once the clock has moved on or all open transactions have ended.
 */
#ifndef MVSTM_MAP_LIMBO_H
#define MVSTM_MAP_LIMBO_H

#include "containers/map_index.h"

/* The index's directory, or NULL. It is safe to use until limbo_unguard(), which ends any number of
 * these and comes before user code. For a handle with a transaction open, or the janitor's. */
static inline struct map_directory *limbo_guard(mvstm_tx *tx, const struct map_index *index)
{
    for (;; pin_present_blocks(&tx->pins)) {
        struct map_directory *directory = index_directory(index);
        const uint64_t reach = pin_reach(&tx->pins);

        if (likely(reach != NEVER && atomic_load(&index->rebuilt_at) <= reach))
            return directory;
    }
}

static inline void limbo_unguard(mvstm_tx *tx)
{
    /* Release: the entries are no longer touched. Pairs with attic_onlookers(). */
    atomic_store_explicit(&tx->visiting, 0, memory_order_release);
    unpin_after_help(&tx->pins);
}

/* Takes the headers of blocks that have just been unlinked. Lock-free. */
void limbo_enter(mvstm_tx *tx, struct chain blocks);

/* For the janitor, each round. True while any block is left. */
bool limbo_drain(mvstm_tx *janitor);

#endif
