/* The life of a transaction: its beginning, and its end whichever way that goes. */
#ifndef MVSTM_TRANSACTION_H
#define MVSTM_TRANSACTION_H

#include "transaction/report.h"

/* This thread's handle, or NULL before its first mvstm_self(). handle.c sets it. */
extern HIDDEN _Thread_local mvstm_tx *handle_of_thread;

static inline bool flags_are_valid(unsigned flags)
{
    const unsigned level = flags & ~MVSTM_READ_ONLY;
    return level <= MVSTM_READ_UNCOMMITTED && (level & (level - 1)) == 0;
}

/* Can it begin a transaction? */
static inline bool tx_is_idle(const mvstm_tx *tx)
{
    return !(tx->state & (TX_OPEN | TX_RELEASED));
}

/* mvstm_begin() on an idle handle, with valid flags, to which TX_ flags may be added. */
void transaction_begin(mvstm_tx *tx, unsigned state);

/* Takes a snapshot for one read on an idle handle, and drops it. Pass the result to the second. */
unsigned transaction_begin_unrecorded(mvstm_tx *tx);
void transaction_end_unrecorded(mvstm_tx *tx, unsigned idle_state);

/* Forgets tx->pending if that commit is applied by now. False if it is not. */
bool transaction_catch_up(mvstm_tx *tx);

/* Has inline loads of plain words use their own guards, as the clock has moved. */
void transaction_guard_by_table(mvstm_tx *tx);

/* At a moving level, takes the newest snapshot unless the present one is held. */
void transaction_refresh(mvstm_tx *tx);

/* Keeps one snapshot over several reads, at any level. Pass the result to transaction_unhold(). */
bool transaction_hold(mvstm_tx *tx);
void transaction_unhold(mvstm_tx *tx, bool took_hold);

/* All that the common case needs at its end. The pin goes last. */
static inline void transaction_close(mvstm_tx *tx, int result)
{
    struct counters *counters = &tx->counters;

    counter_increment(result != MVSTM_OK
                          ? (result == MVSTM_CONFLICT ? &counters->conflicts : &counters->aborts)
                      : tx->front.writes.count != 0 ? &counters->writing_commits
                                                    : &counters->empty_commits);
    tx->front.unlogged_limit = 0;
    tx->front.logged_limit = 0;
    tx->front.reads.next = tx->read_log.builtin;
    write_set_clear(&tx->write_set, &tx->front.writes);
    tx->state = 0;
    snapshot_end(&tx->pins);
}

int transaction_clean_up(mvstm_tx *tx, int result, uint64_t number);

/* Ends the transaction as the commit with that number if `result` is MVSTM_OK, else as undone.
 * Returns `result`. */
static inline int transaction_end(mvstm_tx *tx, int result, uint64_t number)
{
    if (unlikely(result != MVSTM_OK || (tx->state & TX_NEEDS_CLEANUP)))
        return transaction_clean_up(tx, result, number);
    transaction_close(tx, MVSTM_OK);
    return MVSTM_OK;
}

/* Undoes the open transaction, inside a body or not. */
void transaction_abort(mvstm_tx *tx);

/* Ends what mvstm_try() left on an idle handle. */
void transaction_end_watch(mvstm_tx *tx);

/* Makes a new handle idle, or one whose thread vanished at any instruction. Frees nothing. */
void transaction_forget(mvstm_tx *tx);

#endif
