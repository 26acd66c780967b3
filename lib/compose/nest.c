/*
 * Nesting. A body's effects are the ends of the write set and of the action log, so undoing it
 * costs what it did and no more. Its reads stay: its failure depended on them.
 */
#include "compose/nest.h"

#include "core/actions.h"
#include "core/transaction.h"
#include "core/write_set.h"
#include "record/record.h"

/* The state that a body sets for its own duration. */
#define SCOPED_STATE (TX_IN_BODY | TX_INNER_READ_ONLY | TX_INNER_STRONGER)

struct frame {
    mvstm_tx *tx; /* NULL once the body has been kept */
    size_t first_write;
    size_t first_action;
    size_t outer_writes;
    unsigned outer_state;
    int outer_error;
    /* It is the outermost to ask for a stronger level than the transaction has. What it ensures
     * covers the bodies inside it. */
    bool is_stronger;
};

static void leave(const struct frame *frame)
{
    mvstm_tx *tx = frame->tx;
    tx->outer_writes = frame->outer_writes;
    tx->state = (tx->state & ~SCOPED_STATE) | (frame->outer_state & SCOPED_STATE);
    tx->error = frame->outer_error;
}

static unsigned strength(unsigned flags)
{
    return flags & MOVING_LEVELS ? 0 : flags & MVSTM_SERIALIZABLE ? 2 : 1;
}

/* These give a body the guarantees of a stronger level than the transaction's. */

static void ensure_reads(const struct frame *frame)
{
    mvstm_tx *tx = frame->tx;

    if (tx->state & TX_LOST_READS)
        tx_fail(tx, MVSTM_ENOMEM);
    for (size_t i = frame->first_action, end = tx->action_count; i < end; i++) {
        if (tx->actions[i].kind == ACTION_WATCH)
            mvstm_ensure(tx, tx->actions[i].var);
    }
    for (const mvstm_var **read = tx->reads + tx->outer_reads; read < tx->head.read_next; read++)
        mvstm_ensure(tx, *read);
}

static void ensure_write(mvstm_tx *tx, size_t index)
{
    if (!write_is_add(&tx->writes[index]))
        mvstm_ensure(tx, write_var(&tx->writes[index]));
}

static void ensure_accesses(const struct frame *frame)
{
    mvstm_tx *tx = frame->tx;

    for (size_t i = frame->first_action, end = tx->action_count; i < end; i++) {
        if (action_is_old_entry(&tx->actions[i]))
            ensure_write(tx, tx->actions[i].write_index);
    }
    for (size_t i = frame->first_write; i < write_set_count(tx); i++)
        ensure_write(tx, i);
    ensure_reads(frame);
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

    const size_t end_action = tx->action_count;
    RECORD(pre, tx->slot, RECORD_UNDO, NULL, 0);
    actions_restore(tx, frame->first_action);
    write_set_truncate(tx, frame->first_write);
    leave(frame);
    RECORD(point, tx->slot, RECORD_UNDO, NULL, 0, 0, MVSTM_OK);
    /* The outer body may act on the failure, which depended on these. */
    if (frame->is_stronger) {
        ensure_reads(frame);
        tx->outer_reads = 0;
    }
    run_abort_hooks(frame, end_action);
}

struct hold {
    mvstm_tx *tx;
    bool took_hold;
};

static void unhold(const struct hold *hold)
{
    transaction_unhold(hold->tx, hold->took_hold);
}

static int run_stronger(const struct frame *frame, mvstm_body *body, void *arg)
{
    const struct hold hold
        __attribute__((cleanup(unhold))) = {frame->tx, transaction_hold(frame->tx)};
    hold.tx->state |= TX_INNER_STRONGER;
    hold.tx->outer_reads = (size_t)(hold.tx->head.read_next - hold.tx->reads);

    const int result = body(hold.tx, arg);
    if (result == MVSTM_OK)
        ensure_accesses(frame);
    return result;
}

int nest_run(mvstm_tx *tx, unsigned flags, mvstm_body *body, void *arg)
{
    struct frame frame __attribute__((cleanup(undo_unless_kept))) = {
        .tx = tx,
        .first_write = write_set_count(tx),
        .first_action = tx->action_count,
        .outer_writes = tx->outer_writes,
        .outer_state = tx->state,
        .outer_error = tx->error,
        .is_stronger = !(tx->state & TX_INNER_STRONGER) && strength(flags) > strength(tx->state),
    };

    RECORD(pre, tx->slot, RECORD_NEST, NULL, 0);
    tx->outer_writes = frame.first_write;
    tx->error = MVSTM_OK;
    tx->state |= TX_IN_BODY;
    if (flags & MVSTM_READ_ONLY) {
        tx->state |= TX_INNER_READ_ONLY;
        tx->head.write_filter = FULL_FILTER;
    }
    RECORD(point, tx->slot, RECORD_NEST, NULL, 0, 0, MVSTM_OK);

    const int result = frame.is_stronger ? run_stronger(&frame, body, arg) : body(tx, arg);
    if (tx->error != MVSTM_OK && (result == MVSTM_OK || result == MVSTM_RETRY))
        return tx->error;
    if (result != MVSTM_OK)
        return result;

    RECORD(pre, tx->slot, RECORD_KEEP, NULL, 0);
    leave(&frame);
    if (frame.is_stronger)
        tx->outer_reads = 0;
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
