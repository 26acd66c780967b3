/* Beginning and ending transactions. */
#include "core/transaction.h"

#include "core/actions.h"
#include "core/contention.h"
#include "core/history.h"
#include "core/log.h"
#include "core/read_log.h"
#include "core/write_set.h"
#include "platform/os.h"
#include "record/record.h"

/* With any of these, every read goes out of line. */
#define SLOW_READS (MOVING_LEVELS | TX_LOGS_READS)

/* Release: pairs with the loads in pin_read() and pin_for_help(). */
static void set_floor(mvstm_tx *tx, uint64_t floor)
{
    atomic_store_explicit(&tx->pins.floor, floor, memory_order_release);
}

static inline void allow_inline_reads(mvstm_tx *tx, unsigned state, uint64_t limit)
{
    if (state & MVSTM_READ_ONLY)
        tx->head.unlogged_limit = limit;
    else
        tx->head.logged_limit = limit;
}

void transaction_open_fast_paths(mvstm_tx *tx)
{
    if (!(tx->state & SLOW_READS) && tx->pending == 0)
        allow_inline_reads(tx, tx->state, tx->begin_limit);
}

static NOINLINE void begin_with_fence(mvstm_tx *tx)
{
    if (unlikely(tx->contention.is_contended) && !(tx->state & MVSTM_READ_ONLY))
        contention_begin(tx);

    /* Before the announcement, whose fence then covers it too. */
    if (tx->state & MOVING_LEVELS)
        set_floor(tx, stamp_sequence(clock_newest()));
    tx->begin_limit = snapshot_limit(snapshot_take(tx));
    if ((tx->state & MOVING_LEVELS) || tx->pending != 0)
        tx->state |= TX_UNTIDY;
    transaction_open_fast_paths(tx);
}

static ALWAYS_INLINE void begin(mvstm_tx *tx, unsigned state)
{
    RECORD(pre, tx->slot, RECORD_BEGIN, NULL, state & (LEVEL_FLAGS | MVSTM_READ_ONLY));
    /* Relaxed: the announcement of the snapshot publishes both. */
    atomic_store_explicit(&tx->thread, os_thread(), memory_order_relaxed);
    atomic_store_explicit(&tx->flags, state, memory_order_relaxed);
    tx->state = state | TX_OPEN;
    if (!(state & MVSTM_READ_ONLY))
        tx->head.write_filter = 0;

    const uint64_t resumed = state & SLOW_READS ? NEVER : snapshot_resume(tx);
    if (likely(resumed != NEVER)) {
        tx->begin_limit = snapshot_limit(stamp_sequence(resumed));
        allow_inline_reads(tx, state, tx->begin_limit);
    } else {
        begin_with_fence(tx);
    }
    RECORD(point, tx->slot, RECORD_BEGIN, NULL, state & (LEVEL_FLAGS | MVSTM_READ_ONLY),
           snapshot_of(tx), MVSTM_OK);
}

void transaction_begin(mvstm_tx *tx, unsigned state)
{
    begin(tx, state);
}

int mvstm_begin(mvstm_tx *tx, unsigned flags)
{
    /* A copy for the common flags, which folds every test of them. */
    if (likely(tx && tx->state == 0 && flags <= MVSTM_SERIALIZABLE)) {
        begin(tx, flags & MVSTM_SERIALIZABLE);
        return MVSTM_OK;
    }
    if (unlikely(!tx))
        return transaction_misuse(tx, "mvstm_begin on a NULL handle");
    if (unlikely(tx->state == TX_RELEASED))
        return transaction_misuse(NULL, "mvstm_begin on a handle that has been released");
    if (unlikely(tx->state != 0))
        return transaction_misuse(tx, "mvstm_begin with a transaction already open");
    if (unlikely(!flags_are_valid(flags)))
        return transaction_misuse(tx, "mvstm_begin with bad flags");
    begin(tx, flags);
    return MVSTM_OK;
}

void transaction_refresh(mvstm_tx *tx)
{
    if (!(tx->state & MOVING_LEVELS) || (tx->state & TX_HOLDS_SNAPSHOT) ||
        stamp_sequence(clock_newest()) == snapshot_of(tx))
        return;
    history_reset(tx);
    snapshot_take(tx);
}

bool transaction_hold(mvstm_tx *tx)
{
    if (!(tx->state & MOVING_LEVELS) || (tx->state & TX_HOLDS_SNAPSHOT))
        return false;
    RECORD(pre, tx->slot, RECORD_HOLD, NULL, 0);
    transaction_refresh(tx);
    tx->state |= TX_HOLDS_SNAPSHOT;
    RECORD(point, tx->slot, RECORD_HOLD, NULL, 0, snapshot_of(tx), MVSTM_OK);
    return true;
}

void transaction_unhold(mvstm_tx *tx, bool took_hold)
{
    if (!took_hold)
        return;
    RECORD(pre, tx->slot, RECORD_UNHOLD, NULL, 0);
    tx->state &= ~TX_HOLDS_SNAPSHOT;
    RECORD(point, tx->slot, RECORD_UNHOLD, NULL, 0, 0, MVSTM_OK);
}

static _Atomic uint64_t *outcome_counter(mvstm_tx *tx, int result)
{
    if (result == MVSTM_OK)
        return write_set_count(tx) != 0 ? &tx->counters.writing_commits
                                        : &tx->counters.empty_commits;
    return result == MVSTM_CONFLICT ? &tx->counters.conflicts : &tx->counters.aborts;
}

/* The hooks' own transactions, on this same handle, must not pass for the next attempt. */
static void settle_conflict(mvstm_tx *tx, const struct detached_actions *actions)
{
    const struct contention contention = tx->contention;

    tx->contention = (struct contention){0};
    actions_settle(tx, actions);
    if (!tx_is_open(tx)) {
        tx->contention = contention;
        snapshot_leave_standby(tx);
    }
}

static NOINLINE int end_untidy(mvstm_tx *tx, int result)
{
    _Atomic uint64_t *outcome = outcome_counter(tx, result);
    const bool may_write = !(tx->state & MVSTM_READ_ONLY);
    /* Released however the hooks are left, by an exception too. */
    struct detached_actions actions __attribute__((cleanup(actions_release)));

    actions_detach(tx, &actions, result == MVSTM_OK);
    write_set_reset(tx);
    read_log_reset(tx);
    history_reset(tx);
    tx->error = MVSTM_OK;
    tx->pending = 0;
    tx->wake_by = NEVER;
    transaction_close(tx, outcome);
    set_floor(tx, NEVER);

    /* The old values that were kept for it are left to the next sweep. */
    if (may_write) {
        log_drop_overflow(tx);
        contention_end(tx, result);
    }
    if (result == MVSTM_CONFLICT && tx->is_bound && actions.count != 0)
        settle_conflict(tx, &actions);
    else
        actions_settle(tx, &actions);
    return result;
}

int transaction_end(mvstm_tx *tx, int result)
{
    if (result == MVSTM_CONFLICT || (tx->state & TX_UNTIDY))
        return end_untidy(tx, result);
    transaction_close(tx, outcome_counter(tx, result));
    return result;
}

void transaction_abort(mvstm_tx *tx)
{
    RECORD(pre, tx->slot, RECORD_ABORT, NULL, 0);
    RECORD(point, tx->slot, RECORD_ABORT, NULL, 0, 0, MVSTM_OK);
    transaction_end(tx, MVSTM_RETRY);
}

void mvstm_abort(mvstm_tx *tx)
{
    if (!tx_is_open(tx))
        return;
    if (tx->state & TX_IN_BODY)
        transaction_refuse(tx, "mvstm_abort inside a body");
    else
        transaction_abort(tx);
}

void transaction_forget(mvstm_tx *tx)
{
    tx->head = (struct mvstm__head){.write_filter = FULL_FILTER};
    tx->state = 0;
    tx->error = MVSTM_OK;
    tx->pending = 0;
    tx->wake_by = NEVER;
    tx->history = (struct history){0};
    tx->contention = (struct contention){0};
    actions_init(tx);
    write_set_init(tx);
    read_log_init(tx);

    /* Relaxed: no other thread knows the handle yet, or there is no other thread. */
    atomic_store_explicit(&tx->pins.absorbed, 0, memory_order_relaxed);
    atomic_store_explicit(&tx->pins.helping, NEVER, memory_order_relaxed);
    set_floor(tx, NEVER);
    snapshot_leave_standby(tx);
    snapshot_announce(tx, NEVER);
}

int transaction_misuse(const mvstm_tx *tx, const char *what)
{
    (void)tx;
    (void)what;
    RECORD(misuse, mvstm_tx_id(tx), what);
    return MVSTM_EINVAL;
}

int transaction_refuse(mvstm_tx *tx, const char *what)
{
    return tx_fail(tx, transaction_misuse(tx, what));
}
