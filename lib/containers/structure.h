/* What the containers that are made of vars and blocks share: the queue and the ordered map. */
#ifndef MVSTM_STRUCTURE_H
#define MVSTM_STRUCTURE_H

#include "record/record.h"
#include "transaction/access.h"
#include "transaction/transaction.h"

/* Tells checking mode whether the accesses that follow are the container's own or the user's. */
static inline void structure_mark(const mvstm_tx *tx, bool is_own)
{
    (void)tx;
    (void)is_own;
    RECORD(structural, tx->slot, is_own);
}

/* Starts a call, which sees one snapshot at every level. Pass the result to structure_leave(). */
static inline bool structure_enter(mvstm_tx *tx)
{
    structure_mark(tx, true);
    return unlikely(tx->state & MOVING_LEVELS) && transaction_hold(tx);
}

static inline void structure_leave(mvstm_tx *tx, bool took_hold)
{
    if (unlikely(took_hold))
        transaction_unhold(tx, took_hold);
    structure_mark(tx, false);
}

/*
 * MVSTM_OK if the transaction may change a container. One that has failed may not, so a change need
 * not test each step, or take any back: its result is tx->error.
 */
static inline int structure_check_writable(mvstm_tx *tx)
{
    if (unlikely(!tx_is_open(tx) || (tx->state & (MVSTM_READ_ONLY | TX_INNER_READ_ONLY))))
        return access_check_writable(tx);
    return tx->error;
}

static inline mvstm_word structure_glance_unrecorded(mvstm_tx *tx, const mvstm_var *var)
{
    const struct mvstm__front *front = &tx->front;
    const struct mvstm__index *writes = &front->writes.index;
    const struct version version = var_load(var);

    if (version.stamp < front->unlogged_limit ||
        likely(version.stamp < front->logged_limit &&
               !index_is_taken(writes, mvstm__index_home(writes, var_location(var)))))
        return version.value;
    return access_glance(tx, var_location(var), ALL_BYTES);
}

/*
 * A read that no commit validates and no retry waits on: for a var that may change without
 * changing the call's result. The checker would expect a serializable commit to validate it.
 */
static inline mvstm_word structure_glance(mvstm_tx *tx, const mvstm_var *var)
{
#ifdef MVSTM_CHECK
    if (!(tx->state & MVSTM_SERIALIZABLE)) {
        record_pre(tx->slot, RECORD_READ, var, 0);
        const mvstm_word value = structure_glance_unrecorded(tx, var);
        record_point(tx->slot, RECORD_READ, var, value, tx_snapshot(tx), MVSTM_OK);
        return value;
    }
#endif
    return structure_glance_unrecorded(tx, var);
}

/*
 * A zeroed block that no transaction owns, or NULL with errno set. Older snapshots read its vars as
 * 0, so all-zero bytes must be an empty container.
 */
void *structure_new(size_t size);

/* Taking a container apart, once its transactions have ended. Other threads may still be helping
 * their commits, so the blocks are retired like those of mvstm_free(). */
struct teardown {
    mvstm_tx *tx; /* NULL if the thread could get no handle, and has quiesced instead */
};

struct teardown teardown_begin(void);
/* The pointer in a var of such a container. */
void *teardown_read(const mvstm_var *var);
void teardown_release(struct teardown teardown, void *block, size_t size);
void teardown_end(struct teardown teardown);

#endif
