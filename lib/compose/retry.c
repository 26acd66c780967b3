/* From a body that retries to the sleep or the descriptor, and back. */
#include "compose/retry.h"

#include "runtime/janitor.h"
#include "transaction/transaction.h"
#include "watch/line.h"
#include "watch/signal.h"

struct sleep {
    mvstm_tx *tx; /* NULL if the watch is to go on */
    struct detached_actions actions;
};

int retry_until(mvstm_tx *tx, uint64_t deadline)
{
    if (os_now_ns() >= deadline)
        return MVSTM_TIMEOUT;
    tx->wake_by = earlier(tx->wake_by, deadline);
    tx->state |= TX_NEEDS_CLEANUP;
    return MVSTM_RETRY;
}

/* Runs however the sleep is left, by cancellation too. */
static void wake_up(struct sleep *sleep)
{
    if (sleep->tx)
        watch_stop(&sleep->tx->watcher);
    actions_release(&sleep->actions);
}

static bool is_watched(uintptr_t read)
{
    return read_dependence(read) != ENSURED_ONLY;
}

static struct watch_set *what_was_read(mvstm_tx *tx, bool stands_in_line)
{
    struct watch_set *set = tx->state & TX_LOST_READS ? NULL : watch_set_new(&tx->cache);

    for (const uintptr_t *read = tx->read_log.entries; set && read != tx->front.reads.next;
         read++) {
        if (is_watched(*read))
            set = watch_set_add(set, &tx->cache,
                                stands_in_line ? read_key(*read) : read_location(*read));
    }
    return set;
}

static bool has_changed(mvstm_tx *tx)
{
    const uint64_t newest = clock_newest();

    if (newest < tx->begin_limit)
        return false;
    commit_finish(tx, newest);
    for (const uintptr_t *read = tx->read_log.entries; read != tx->front.reads.next; read++) {
        if (is_watched(*read) &&
            location_stamp(read_location(*read), tx->begin_limit) >= tx->begin_limit)
            return true;
    }
    return false;
}

/* MVSTM_OK, an error, or MVSTM_CONFLICT if something has changed already. */
static int start_watching(mvstm_tx *tx, struct waiting *waiting)
{
    if (tx->error != MVSTM_OK)
        return tx->error;
    /* Only the janitor can pass on the turn of a thread that has stopped. */
    struct watch_set *set = what_was_read(tx, waiting->may_sleep && janitor_is_running());
    if (set && set->keys.count == 0) {
        watch_set_free(set);
        return transaction_misuse(tx, "MVSTM_RETRY with nothing read, which would sleep for ever");
    }
    /* An abort hook of a body that is about to sleep may itself retry. */
    contention_give_up(tx);
    watch_stop(&tx->watcher);

    const location turn = line_turn(&tx->watcher);
    if (set && turn && location_table_find(&set->keys, turn))
        line_end_turn(&tx->watcher);
    line_pass_turn(&tx->watcher);
    if (waiting->since == 0)
        waiting->since = os_now_ns();
    /* The snapshot's own newest commit must not fire the watch. */
    if (tx->pending != 0)
        commit_finish(tx, tx->pending);
    if (!watch_start(&tx->watcher, set, waiting->since, &tx->cache))
        return MVSTM_ENOMEM;
    return has_changed(tx) ? MVSTM_CONFLICT : MVSTM_OK;
}

int retry_wait(mvstm_tx *tx, struct waiting *waiting)
{
    const uint64_t wake_by = tx->wake_by;
    const int watching = start_watching(tx, waiting);
    struct sleep sleep __attribute__((cleanup(wake_up)));

    sleep.tx = tx;
    actions_detach(tx, &sleep.actions, NEVER);
    transaction_abort(tx);
    actions_settle(tx, &sleep.actions);
    if (watching != MVSTM_OK)
        return watching == MVSTM_CONFLICT ? MVSTM_OK : watching;
    /* A hook's own transaction may have used the watch, have left another in its place by
     * mvstm_try(), or still be open. */
    signal_clear(&tx->watcher);
    if (!tx->watcher.set || !tx_is_idle(tx))
        return MVSTM_OK;
    if (waiting->may_sleep)
        return signal_sleep(&tx->watcher, earlier(waiting->deadline, wake_by)) ||
                       wake_by < waiting->deadline
                   ? MVSTM_OK
                   : MVSTM_TIMEOUT;
    if (!signal_expect(&tx->watcher))
        return MVSTM_OK;
    actions_postpone(tx, &sleep.actions);
    tx->state |= TX_NEEDS_SETUP;
    sleep.tx = NULL;
    return MVSTM_RETRY;
}

int mvstm_tx_fd(mvstm_tx *tx)
{
    if (!tx || tx->state == TX_RELEASED)
        return transaction_misuse(NULL, "mvstm_tx_fd of a handle that is NULL or released");

    const int fd = signal_descriptor(&tx->watcher, &tx->cache);
    return fd >= 0 ? fd : MVSTM_ENOMEM;
}
