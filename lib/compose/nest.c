/*
 * Nesting. A body's effects are the ends of the write set and of the action log, so undoing it
 * costs what it did and no more. Its reads and ensures stay: its failure depended on them.
 */
#include "compose/nest.h"

#include "transaction/access.h"
#include "transaction/transaction.h"

/* The state that a body sets for its own duration. */
#define SCOPED_STATE (TX_IN_BODY | TX_INNER_READ_ONLY | TX_INNER_STRONGER)

struct frame {
    mvstm_tx *tx; /* NULL once the body has been kept */
    struct write_mark outer_writes;
    size_t first_action;
    unsigned outer_state;
    int outer_error;
};

static void leave(const struct frame *frame)
{
    mvstm_tx *tx = frame->tx;

    tx->state = (tx->state & ~SCOPED_STATE) | (frame->outer_state & SCOPED_STATE);
    tx->error = frame->outer_error;
    write_set_update_room(tx);
}

static void leave_hooks(const struct frame *const *frame)
{
    if (!((*frame)->outer_state & TX_IN_BODY))
        (*frame)->tx->state &= ~TX_IN_BODY;
}

/* Like a body, these hooks may not end the transaction. */
static void run_abort_hooks(const struct frame *frame, size_t end_action)
{
    const struct frame *const running __attribute__((cleanup(leave_hooks))) = frame;
    running->tx->state |= TX_IN_BODY;
    actions_abort_range(running->tx, running->first_action, end_action);
}

/* Runs however the body is left, by an exception too. */
static void undo_unless_kept(const struct frame *frame)
{
    mvstm_tx *tx = frame->tx;
    if (!tx)
        return;

    const size_t end_action = tx->actions.count;
    const bool lacks_ensures =
        (tx->state & ~frame->outer_state & TX_INNER_STRONGER) && (tx->state & TX_LOST_READS);
    RECORD(pre, tx->slot, RECORD_UNDO, NULL, 0);
    actions_restore(tx, frame->first_action);
    write_set_undo(tx, frame->outer_writes);
    leave(frame);
    RECORD(point, tx->slot, RECORD_UNDO, NULL, 0, 0, MVSTM_OK);
    /* The outer body may act on the failure, which depended on reads that were not logged. */
    if (lacks_ensures)
        tx_fail(tx, MVSTM_ENOMEM);
    run_abort_hooks(frame, end_action);
}

static int run_body(mvstm_tx *tx, mvstm_body *body, void *arg)
{
    RECORD_BODY(tx->slot);
    return body(tx, arg);
}

/* These give a body the guarantees of a stronger level than the transaction's. */

static unsigned strength(unsigned flags)
{
    return flags & MOVING_LEVELS ? 0 : flags & MVSTM_SERIALIZABLE ? 2 : 1;
}

static void ensure_write(mvstm_tx *tx, size_t position)
{
    const struct mvstm__put *write = &tx->front.writes.entries[position];

    if (!write_is_add(write))
        access_ensure(tx, write->where);
}

static void ensure_writes(mvstm_tx *tx)
{
    const struct write_set *set = &tx->write_set;

    for (size_t i = set->body.saved; i < set->saved_count; i++)
        ensure_write(tx, set->saved[i].position);
    for (size_t position = set->body.writes; position < tx->front.writes.count; position++)
        ensure_write(tx, position);
}

struct stronger {
    mvstm_tx *tx;
    bool took_hold;
};

/* Runs however the body is left. */
static void end_stronger(const struct stronger *stronger)
{
    transaction_unhold(stronger->tx, stronger->took_hold);
    read_log_end_stronger(stronger->tx);
    if (stronger->tx->state & TX_LOST_READS)
        tx_fail(stronger->tx, MVSTM_ENOMEM);
}

/* For the outermost such body. What it ensures covers the bodies inside it. */
static int run_stronger(mvstm_tx *tx, mvstm_body *body, void *arg)
{
    const struct stronger stronger
        __attribute__((cleanup(end_stronger))) = {tx, transaction_hold(tx)};

    stronger.tx->state |= TX_INNER_STRONGER;
    read_log_begin_stronger(tx);
    const int result = run_body(tx, body, arg);
    if (result == MVSTM_OK)
        ensure_writes(tx);
    return result;
}

int nest_run(mvstm_tx *tx, unsigned flags, mvstm_body *body, void *arg)
{
    const bool is_stronger =
        !(tx->state & TX_INNER_STRONGER) && strength(flags) > strength(tx->state);
    struct frame frame __attribute__((cleanup(undo_unless_kept))) = {
        tx, write_set_nest(tx), tx->actions.count, tx->state, tx->error};

    RECORD(pre, tx->slot, RECORD_NEST, NULL, 0);
    tx->error = MVSTM_OK;
    tx->state |= flags & MVSTM_READ_ONLY ? TX_IN_BODY | TX_INNER_READ_ONLY : TX_IN_BODY;
    write_set_update_room(tx);
    RECORD(point, tx->slot, RECORD_NEST, NULL, 0, 0, MVSTM_OK);

    const int result = is_stronger ? run_stronger(tx, body, arg) : run_body(tx, body, arg);
    if (tx->error != MVSTM_OK && (result == MVSTM_OK || result == MVSTM_RETRY))
        return tx->error;
    if (result != MVSTM_OK)
        return result;

    RECORD(pre, tx->slot, RECORD_KEEP, NULL, 0);
    write_set_keep(tx, frame.outer_writes);
    leave(&frame);
    frame.tx = NULL;
    RECORD(point, tx->slot, RECORD_KEEP, NULL, 0, 0, MVSTM_OK);
    return MVSTM_OK;
}

int mvstm_or_else(mvstm_tx *tx, mvstm_body *first, mvstm_body *second, void *arg)
{
    if (!tx_is_open(tx))
        return transaction_misuse(tx, "mvstm_or_else with no transaction open");
    if (!first || !second)
        return transaction_misuse(tx, "mvstm_or_else with a NULL body");

    const unsigned level = tx->state & LEVEL_FLAGS;
    const int result = nest_run(tx, level, first, arg);
    return result == MVSTM_RETRY ? nest_run(tx, level, second, arg) : result;
}
