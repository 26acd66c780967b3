/* Committing a transaction. */
#ifndef MVSTM_COMMIT_H
#define MVSTM_COMMIT_H

#include "transaction/transaction.h"

/* Commits a transaction that is open, once the call has been reported. It gives way to others until
 * the deadline at most: see contention_give_way(). */
int commit_in_general(mvstm_tx *tx, uint64_t deadline);

/* Step 2 for the read log. */
int commit_validate_reads(mvstm_tx *tx);

/* The `since` of a change. A snapshot from before a block was allocated has no use for the first
 * values in it. */
static inline uint64_t commit_since(location where, uint64_t old_stamp, unsigned bytes)
{
    return stamp_make(likely(old_stamp != 0) ? stamp_sequence(old_stamp)
                                             : block_birth_at(location_address(where)),
                      bytes);
}

/* A log with room for its writes, or NULL if memory is short. */
struct log *commit_make_room(mvstm_tx *tx);

/* Reports the outcome, and ends the transaction. */
static ALWAYS_INLINE int commit_conclude(mvstm_tx *tx, int result, uint64_t number)
{
    RECORD(point, tx->slot, RECORD_COMMIT, NULL, 0,
           result == MVSTM_OK && tx->front.writes.count != 0 ? number
                                                             : stamp_sequence(clock_newest()),
           result);
    /* Relaxed: this thread stored it. */
    if (number > stamp_sequence(tx->begin_limit) && result == MVSTM_OK &&
        tx->front.writes.count != 0 &&
        (atomic_load_explicit(&tx->applying.way, memory_order_relaxed) & WAY_HAS_PLAIN))
        snapshot_note_overtaken(&tx->pins, number);
    return transaction_end(tx, result, number);
}

#endif
