/* From a body that retries to the sleep, and back. */
#include "compose/retry.h"

#include "core/actions.h"
#include "core/read_log.h"
#include "core/transaction.h"
#include "core/watch.h"
#include "platform/os.h"

struct sleep {
    mvstm_tx *tx;
    struct detached_actions actions;
};

/* In nanoseconds, which reach for centuries. NEVER for none, or one beyond that. */
static uint64_t time_of(const struct timespec *deadline)
{
    if (!deadline || deadline->tv_sec >= (time_t)(NEVER / NS_PER_S))
        return NEVER;
    return deadline->tv_sec < 0
               ? 0
               : (uint64_t)deadline->tv_sec * NS_PER_S + (uint64_t)deadline->tv_nsec;
}

bool retry_has_timed_out(const struct timespec *deadline)
{
    return os_now_ns() >= time_of(deadline);
}

int retry_until(mvstm_tx *tx, const struct timespec *deadline)
{
    if (retry_has_timed_out(deadline))
        return MVSTM_TIMEOUT;
    if (time_of(deadline) < tx->wake_by)
        tx->wake_by = time_of(deadline);
    tx->state |= TX_UNTIDY;
    return MVSTM_RETRY;
}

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
    const uint64_t wake_by = tx->wake_by;
    const int watching = start_watching(tx);
    struct sleep sleep __attribute__((cleanup(wake_up)));

    sleep.tx = tx;
    actions_detach(tx, &sleep.actions, false);
    transaction_abort(tx);
    actions_settle(tx, &sleep.actions);
    if (watching != MVSTM_OK)
        return watching == MVSTM_CONFLICT ? MVSTM_OK : watching;
    snapshot_leave_standby(tx);
    if (time_of(deadline) <= wake_by)
        return watch_sleep(tx, deadline);
    watch_sleep(tx, &(struct timespec){(time_t)(wake_by / NS_PER_S), (long)(wake_by % NS_PER_S)});
    return MVSTM_OK;
}
