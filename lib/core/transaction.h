/* The life of a transaction: its beginning, and its end whichever way that goes. */
#ifndef MVSTM_TRANSACTION_H
#define MVSTM_TRANSACTION_H

#include "core/snapshot.h"

#define FULL_FILTER UINT64_MAX

static inline bool flags_are_valid(unsigned flags)
{
    const unsigned level = flags & ~MVSTM_READ_ONLY;
    return level <= MVSTM_READ_UNCOMMITTED && (level & (level - 1)) == 0;
}

/* mvstm_begin() on an idle handle, with valid flags, to which TX_ flags may be added. */
void transaction_begin(mvstm_tx *tx, unsigned state);

/* Lets reads be served inline, as far as the transaction's state allows. */
void transaction_open_fast_paths(mvstm_tx *tx);

/* At a moving level, takes the newest snapshot unless the present one is held. */
void transaction_refresh(mvstm_tx *tx);

/* Keeps one snapshot over several reads, at any level. Pass the result to transaction_unhold(). */
bool transaction_hold(mvstm_tx *tx);
void transaction_unhold(mvstm_tx *tx, bool took_hold);

/* All that the common case needs at its end. The pin goes last. */
static inline void transaction_close(mvstm_tx *tx, _Atomic uint64_t *outcome)
{
    tx->head.unlogged_limit = 0;
    tx->head.logged_limit = 0;
    tx->head.write_filter = FULL_FILTER;
    tx->head.read_next = tx->builtin_reads;
    tx->head.write_next = tx->builtin_writes;
    tx->state = 0;
    counter_add(outcome, 1);
    snapshot_announce(tx, NEVER);
}

/* Ends the transaction as committed if `result` is MVSTM_OK, else as undone, and returns that. */
int transaction_end(mvstm_tx *tx, int result);

/* Undoes the open transaction, inside a body or not. */
void transaction_abort(mvstm_tx *tx);

/* Makes a new handle idle, or one whose thread vanished at any instruction. Frees nothing. */
void transaction_forget(mvstm_tx *tx);

/* Both report a misuse and return MVSTM_EINVAL. The second also makes the open transaction fail. */
int transaction_misuse(const mvstm_tx *tx, const char *what);
int transaction_refuse(mvstm_tx *tx, const char *what);

#endif
