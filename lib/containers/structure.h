/* How a container reads and writes its own vars. */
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
 * Depends on a var that writers add to. Below MVSTM_SERIALIZABLE it only watches it: a read would
 * make the transaction's own additions conflict with everyone else's.
 */
static inline void structure_depend_on_sum(mvstm_tx *tx, const mvstm_var *var)
{
    if (tx->state & MVSTM_SERIALIZABLE)
        mvstm_read(tx, var);
    else
        access_watch(tx, var);
}

/* A walk stands on what only its snapshot keeps alive, so its visitor runs as a body. */
struct walk_scope {
    mvstm_tx *tx;
    bool was_in_body;
    bool took_hold;
};

static inline struct walk_scope walk_enter(mvstm_tx *tx)
{
    const struct walk_scope scope = {tx, tx->state & TX_IN_BODY, structure_enter(tx)};

    tx->state |= TX_IN_BODY;
    return scope;
}

/* A cleanup, so that it runs however the walk is left, by an exception too. */
static inline void walk_leave(const struct walk_scope *scope)
{
    if (!scope->was_in_body)
        scope->tx->state &= ~TX_IN_BODY;
    structure_leave(scope->tx, scope->took_hold);
}

#endif
