/* From a body that retries to the sleep, and back. */
#include "compose/retry.h"

#include "core/actions.h"
#include "core/read_log.h"
#include "core/transaction.h"
#include "core/watch.h"

struct sleep {
    mvstm_tx *tx;
    struct detached_actions actions;
};

/* Runs however the sleep is left, by cancellation too. */
static void wake_up(struct sleep *sleep)
{
    watch_stop(sleep->tx);
    actions_release(&sleep->actions);
}

static int start_watching(mvstm_tx *tx)
{
    if (tx->error != MVSTM_OK)
        return tx->error;
    for (size_t i = 0; i < tx->action_count; i++) {
        if (tx->actions[i].kind == ACTION_WATCH)
            read_log_add(tx, tx->actions[i].var);
    }
    if (tx->head.read_next == tx->reads)
        return transaction_misuse(tx, "MVSTM_RETRY with nothing read, which would sleep for ever");
    return watch_start(tx);
}

int retry_wait(mvstm_tx *tx, const struct timespec *deadline)
{
    const int watching = start_watching(tx);
    struct sleep sleep __attribute__((cleanup(wake_up)));

    sleep.tx = tx;
    actions_detach(tx, &sleep.actions, false);
    transaction_abort(tx);
    actions_settle(tx, &sleep.actions);
    if (watching != MVSTM_OK)
        return watching == MVSTM_CONFLICT ? MVSTM_OK : watching;
    snapshot_leave_standby(tx);
    return watch_sleep(tx, deadline);
}
