/*
 * When the blocks of a hash map's index may be touched, and when they are freed. The engine's pins
 * do it all: a block is safe from a snapshot between its birth and its death.
 *
 * A directory is born after its segments. Dead entries are retired in bundles, each born no later
 * than their first segments. So a snapshot that is no older than the directory pins all that it
 * leads to, and most look-ups announce nothing. Any other use of an index is made under a guard,
 * which pins every block that has yet to die.
 *
 * Unlinking a block is no commit, so snapshots of the present sequence may still reach it. It waits
 * in limbo, and dies once the clock has moved on or all open transactions have ended.
 */
#ifndef MVSTM_MAP_LIMBO_H
#define MVSTM_MAP_LIMBO_H

#include "transaction/tx.h"

/* For a handle with a transaction open, or the janitor's. Guards do not nest, nor span user code.
 */
static inline void limbo_guard(mvstm_tx *tx)
{
    pin_all_alive(&tx->pins);
}

static inline void limbo_unguard(mvstm_tx *tx)
{
    unpin_after_help(&tx->pins);
}

/* Takes the headers of blocks that have just been unlinked. Lock-free. */
void limbo_enter(mvstm_tx *tx, struct chain blocks);

/* For the janitor, each round. True while any block is left. */
bool limbo_drain(mvstm_tx *janitor);

#endif
