/* Beginning and ending transactions. */
#include "transaction/transaction.h"

#include "blocks/retire.h"
#include "versions/evacuate.h"
#include "watch/signal.h"

/* With any of these, every read goes out of line. */
#define SLOW_READS (MOVING_LEVELS | TX_LOGS_READS)
/* About as long as a hand-over of the clock's line and back. */
#ifndef PENDING_POLLS
#define PENDING_POLLS 16U
#endif

_Thread_local mvstm_tx *handle_of_thread;

static ALWAYS_INLINE void allow_inline_reads(mvstm_tx *tx, unsigned state)
{
    if (state & SLOW_READS)
        return;
    if (state & MVSTM_READ_ONLY)
        tx->front.unlogged_limit = tx->begin_limit;
    else
        tx->front.logged_limit = tx->begin_limit;
}

/* No stamp is later than the clock. So until that moves it serves as every word's guard, and a load
 * touches no line but the word's own. */
static void guard_by_clock(mvstm_tx *tx)
{
    tx->front.guards = (const uint64_t *)&version_clock.newest;
    tx->front.guard_mask = 0;
}

void transaction_guard_by_table(mvstm_tx *tx)
{
    tx->front.guards = (const uint64_t *)plain_guards;
    tx->front.guard_mask = GUARDS - 1;
    tx->state |= TX_NEEDS_CLEANUP;
}

bool transaction_catch_up(mvstm_tx *tx)
{
    if (!commit_is_applied(tx->pending))
        return false;
    tx->pending = 0;
    allow_inline_reads(tx, tx->state);
    return true;
}

/* A writer could not commit before that is applied anyway, so it gives the owner a moment: to look
 * into its log would take several cache lines from it. Otherwise each read looks again. */
static NOINLINE void note_pending(mvstm_tx *tx, uint64_t newest)
{
    for (unsigned polls = 0; polls < PENDING_POLLS && !(tx->state & MVSTM_READ_ONLY); polls++) {
        ck_pr_stall();
        if (clock_is_marked(newest) || clock_newest() != newest) {
            allow_inline_reads(tx, tx->state);
            return;
        }
    }
    tx->pending = newest;
    tx->state |= TX_NEEDS_CLEANUP;
}

static ALWAYS_INLINE void take_first_snapshot(mvstm_tx *tx, unsigned state)
{
    if (state & MOVING_LEVELS) {
        tx->state |= TX_NEEDS_CLEANUP;
        snapshot_set_floor(&tx->pins, stamp_sequence(clock_newest()));
    }
    const uint64_t newest = snapshot_take(&tx->pins);
    tx->begin_limit = snapshot_limit(stamp_sequence(newest));
    if (likely(clock_is_marked(newest)))
        allow_inline_reads(tx, state);
    else
        note_pending(tx, newest);
}

void transaction_end_watch(mvstm_tx *tx)
{
    signal_clear(&tx->watcher);
    actions_release_postponed(tx);
}

/* Returns the state for the transaction. */
static NOINLINE unsigned set_up(mvstm_tx *tx, unsigned state)
{
    transaction_end_watch(tx);
    if (!(state & MVSTM_READ_ONLY) && contention_is_struggling(&tx->contention))
        contention_begin(tx);
    return state | TX_NEEDS_CLEANUP;
}

static ALWAYS_INLINE void begin(mvstm_tx *tx, unsigned state)
{
    RECORD(pre, tx->slot, RECORD_BEGIN, NULL, state & (LEVEL_FLAGS | MVSTM_READ_ONLY));
    if (!(state & MVSTM_READ_ONLY))
        tx->front.writes.room = tx->write_set.capacity;
    /* Relaxed: the announcement of the snapshot publishes both. */
    atomic_store_explicit(&tx->thread, os_thread(), memory_order_relaxed);
    atomic_store_explicit(&tx->flags, state, memory_order_relaxed);
    tx->state = state | TX_OPEN;
    take_first_snapshot(tx, state);
    RECORD(point, tx->slot, RECORD_BEGIN, NULL, state & (LEVEL_FLAGS | MVSTM_READ_ONLY),
           tx_snapshot(tx), MVSTM_OK);
}

void transaction_begin(mvstm_tx *tx, unsigned state)
{
    begin(tx, likely(tx->state == 0) ? state : set_up(tx, state));
}

static NOINLINE int begin_unusually(mvstm_tx *tx, unsigned flags)
{
    if (!tx)
        return transaction_misuse(tx, "mvstm_begin on a NULL handle");
    if (tx->state == TX_RELEASED)
        return transaction_misuse(NULL, "mvstm_begin on a handle that has been released");
    if (tx_is_open(tx))
        return transaction_misuse(tx, "mvstm_begin with a transaction already open");
    if (!flags_are_valid(flags))
        return transaction_misuse(tx, "mvstm_begin with bad flags");
    transaction_begin(tx, flags);
    return MVSTM_OK;
}

int mvstm_begin(mvstm_tx *tx, unsigned flags)
{
    if (unlikely(!tx || tx->state != 0))
        return begin_unusually(tx, flags);
    /* Copies for the common flags, which fold every test of them. */
    if (likely(flags <= MVSTM_SERIALIZABLE))
        begin(tx, flags & MVSTM_SERIALIZABLE);
    else if ((flags & ~MVSTM_SERIALIZABLE) == MVSTM_READ_ONLY)
        begin(tx, MVSTM_READ_ONLY | (flags & MVSTM_SERIALIZABLE));
    else
        return begin_unusually(tx, flags);
    return MVSTM_OK;
}

unsigned transaction_begin_unrecorded(mvstm_tx *tx)
{
    const unsigned idle_state = tx->state;

    tx->state = MVSTM_READ_ONLY | TX_LOGS_READS;
    take_first_snapshot(tx, tx->state);
    return idle_state;
}

void transaction_end_unrecorded(mvstm_tx *tx, unsigned idle_state)
{
    lookup_reset(&tx->lookup);
    tx->pending = 0;
    tx->state = idle_state;
    snapshot_end(&tx->pins);
}

void transaction_refresh(mvstm_tx *tx)
{
    if (!(tx->state & MOVING_LEVELS) || (tx->state & TX_HOLDS_SNAPSHOT) ||
        stamp_sequence(clock_newest()) == tx_snapshot(tx))
        return;
    lookup_reset(&tx->lookup);
    const uint64_t newest = snapshot_take(&tx->pins);
    tx->pending = clock_is_marked(newest) ? 0 : newest;
}

bool transaction_hold(mvstm_tx *tx)
{
    if (!(tx->state & MOVING_LEVELS) || (tx->state & TX_HOLDS_SNAPSHOT))
        return false;
    RECORD(pre, tx->slot, RECORD_HOLD, NULL, 0);
    transaction_refresh(tx);
    tx->state |= TX_HOLDS_SNAPSHOT;
    RECORD(point, tx->slot, RECORD_HOLD, NULL, 0, tx_snapshot(tx), MVSTM_OK);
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

static void note_any_setup(mvstm_tx *tx)
{
    if (contention_is_struggling(&tx->contention) || signal_has_descriptor(&tx->watcher))
        tx->state |= TX_NEEDS_SETUP;
}

/* The hooks' own transactions, on this same handle, must not pass for the next attempt. A hook that
 * does not return gives that up. */
struct interruption {
    mvstm_tx *tx;
    struct contention contention;
};

static void forget_attempts(const struct interruption *interruption)
{
    watch_set_free(interruption->contention.to_claim);
}

static void settle_conflict(mvstm_tx *tx, const struct detached_actions *actions)
{
    struct interruption interruption
        __attribute__((cleanup(forget_attempts))) = {tx, tx->contention};

    tx->contention = (struct contention){0};
    actions_settle(tx, actions);
    if (!tx_is_idle(interruption.tx))
        return;
    contention_give_up(tx);
    tx->contention = interruption.contention;
    interruption.contention.to_claim = NULL;
    note_any_setup(tx);
}

int transaction_clean_up(mvstm_tx *tx, int result, uint64_t number)
{
    const bool may_write = !(tx->state & MVSTM_READ_ONLY);
    const bool has_collided = result == MVSTM_CONFLICT || (tx->state & TX_LOST_RACE);
    /* Otherwise a hook may free the handle. */
    const bool is_tried_again =
        result == MVSTM_CONFLICT && (tx == handle_of_thread || (tx->state & TX_IN_BODY));
    /* Released however the hooks are left, by an exception too. */
    struct detached_actions actions __attribute__((cleanup(actions_release)));

    actions_detach(tx, &actions, result == MVSTM_OK ? number : NEVER);
    if (may_write)
        contention_end(tx, result);
    write_set_shrink(tx);
    read_log_reset(tx);
    if (tx->notes.slots)
        location_table_release(&tx->notes);
    lookup_reset(&tx->lookup);
    guard_by_clock(tx);
    tx->error = MVSTM_OK;
    tx->pending = 0;
    tx->wake_by = NEVER;
    transaction_close(tx, result);
    snapshot_set_floor(&tx->pins, NEVER);
    note_any_setup(tx);

    /* The old values that were kept for it are left to the next sweep. */
    if (may_write)
        logs_drop_overflow(&tx->logs, &tx->cache);
    if (has_collided)
        pace_after_collision(&tx->pace, counter_read(&tx->counters.writing_commits));
    if (actions.count == 0)
        return result;
    if (is_tried_again)
        settle_conflict(tx, &actions);
    else
        actions_settle(tx, &actions);
    if (actions.has_retired_hooks && !tx_is_open(handle_of_thread))
        retire_run_due();
    return result;
}

void transaction_abort(mvstm_tx *tx)
{
    RECORD(pre, tx->slot, RECORD_ABORT, NULL, 0);
    RECORD(point, tx->slot, RECORD_ABORT, NULL, 0, 0, MVSTM_OK);
    transaction_clean_up(tx, MVSTM_RETRY, NEVER);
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
    tx->front = (struct mvstm__front){.all_ones = UINT64_MAX};
    guard_by_clock(tx);
    tx->state = TX_NEEDS_SETUP;
    tx->error = MVSTM_OK;
    tx->pending = 0;
    tx->wake_by = NEVER;
    /* What its earlier transactions marked as freed must not pass for the next one's. */
    tx->claimant = tx->claimant != 0 ? tx->claimant + SLOTS : tx->slot;
    tx->lookup = (struct lookup){.kept = &tx->kept, .cache = &tx->cache};
    tx->contention = (struct contention){0};
    tx->notes = (struct location_table){0};
    /* Relaxed: others may be reading it already, but it orders nothing. */
    atomic_store_explicit(&tx->visiting, 0, memory_order_relaxed);
    tx->actions.postponed = (struct detached_actions){0};
    tx->cache = (struct pool_cache){0};
    actions_init(tx);
    write_set_init(tx);
    read_log_init(tx);
}
