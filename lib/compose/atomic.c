/* Running a body until it commits. */
#include <errno.h>

#include "compose/nest.h"
#include "compose/retry.h"
#include "transaction/short_cut.h"
#include "transaction/transaction.h"
#include "watch/line.h"

struct call {
    mvstm_tx *tx;
    unsigned state; /* with which it begins */
    mvstm_body *body;
    void *arg;
    struct waiting waiting;
};

static void abort_if_unwinding(mvstm_tx *const *running)
{
    if (unlikely(*running))
        transaction_abort(*running);
}

/* Begins a transaction and leaves it open, unless the body throws or its thread is cancelled. */
static ALWAYS_INLINE int run_body(mvstm_tx *tx, unsigned state, mvstm_body *body, void *arg)
{
    transaction_begin(tx, state | TX_IN_BODY);

    mvstm_tx *running __attribute__((cleanup(abort_if_unwinding))) = tx;
    RECORD_BODY(tx->slot);
    const int result = body(running, arg);
    running = NULL;
    return result;
}

/* Ends a transaction whose body did not succeed. MVSTM_OK means that the body is to run again. */
static int after_failure(struct call *call, int result)
{
    if (result == MVSTM_RETRY && tx_logs_reads(call->tx))
        return retry_wait(call->tx, &call->waiting);
    transaction_abort(call->tx);
    if (result != MVSTM_RETRY)
        return result;
    /* A read-only body has to run once more, to show what it reads. */
    call->state |= TX_LOGS_READS;
    return MVSTM_OK;
}

/* Runs however the call is left. It leaves no failures and no turn behind for the next. */
static void end_call(const struct call *call)
{
    if (!tx_is_idle(call->tx))
        return;
    contention_give_up(call->tx);
    if (call->waiting.may_sleep)
        line_pass_turn(&call->tx->watcher);
}

/* Goes on after a first run, whose commit has conflicted if `failure` is MVSTM_OK. */
static NOINLINE int run_again(struct call first, int failure)
{
    struct call call __attribute__((cleanup(end_call))) = first;
    const uint64_t deadline = call.waiting.deadline;

    for (;;) {
        int result = failure != MVSTM_OK ? after_failure(&call, failure) : MVSTM_OK;
        if (result != MVSTM_OK)
            return result;
        if (deadline != NEVER && os_now_ns() >= deadline)
            return MVSTM_TIMEOUT;
        if (!tx_is_idle(call.tx))
            return transaction_misuse(call.tx, "a hook left a transaction open");
        failure = run_body(call.tx, call.state, call.body, call.arg);
        if (failure != MVSTM_OK)
            continue;
        result = commit_until(call.tx, call.waiting.may_sleep ? deadline : NEVER_SLEEP);
        if (result != MVSTM_CONFLICT)
            return result;
    }
}

static NOINLINE int nest_or_refuse(struct call call)
{
    if (!call.body || !flags_are_valid(call.state))
        return transaction_misuse(call.tx, "mvstm_atomic with bad flags or a NULL body");
    if (!tx_is_open(call.tx))
        return transaction_misuse(NULL, "a body on a handle that is NULL or released");

    const int result = nest_run(call.tx, call.state, call.body, call.arg);
    return result == MVSTM_RETRY && call.waiting.deadline != NEVER
               ? retry_until(call.tx, call.waiting.deadline)
               : result;
}

static ALWAYS_INLINE int run(struct call call)
{
    if (unlikely(!call.tx || !tx_is_idle(call.tx) || !call.body || !flags_are_valid(call.state)))
        return nest_or_refuse(call);

    const int failure = run_body(call.tx, call.state, call.body, call.arg);
    if (unlikely(failure != MVSTM_OK))
        return run_again(call, failure);
    const int result =
        commit_until(call.tx, call.waiting.may_sleep ? call.waiting.deadline : NEVER_SLEEP);
    return likely(result != MVSTM_CONFLICT) ? result : run_again(call, MVSTM_OK);
}

static ALWAYS_INLINE int run_on_own_handle(unsigned flags, mvstm_body *body, void *arg,
                                           uint64_t deadline)
{
    mvstm_tx *tx = likely(handle_of_thread) ? handle_of_thread : mvstm_self();

    if (unlikely(!tx))
        return errno == EAGAIN ? MVSTM_EHANDLES : MVSTM_ENOMEM;
    RECORD(atomic, tx->slot);
    return run((struct call){tx, flags, body, arg, {true, deadline, 0}});
}

int mvstm_atomic(unsigned flags, mvstm_body *body, void *arg)
{
    return run_on_own_handle(flags, body, arg, NEVER);
}

/* In nanoseconds, which reach for centuries. NEVER for none, or one beyond that. */
static uint64_t time_of(const struct timespec *deadline)
{
    if (!deadline || deadline->tv_sec >= (time_t)(NEVER / NS_PER_S))
        return NEVER;
    return deadline->tv_sec < 0
               ? 0
               : (uint64_t)deadline->tv_sec * NS_PER_S + (uint64_t)deadline->tv_nsec;
}

int mvstm_atomic_until(unsigned flags, mvstm_body *body, void *arg, const struct timespec *deadline)
{
    if (deadline && (deadline->tv_nsec < 0 || deadline->tv_nsec >= (long)NS_PER_S))
        return transaction_misuse(handle_of_thread, "mvstm_atomic_until with a bad deadline");
    return run_on_own_handle(flags, body, arg, time_of(deadline));
}

int mvstm_atomic_on(mvstm_tx *tx, unsigned flags, mvstm_body *body, void *arg)
{
    return run((struct call){tx, flags, body, arg, {true, NEVER, 0}});
}

int mvstm_try(mvstm_tx *tx, unsigned flags, mvstm_body *body, void *arg)
{
    return run((struct call){tx, flags, body, arg, {false, NEVER, 0}});
}
