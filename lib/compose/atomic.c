/* Running a body until it commits. */
#include <errno.h>

#include "compose/nest.h"
#include "compose/retry.h"
#include "core/commit.h"
#include "core/handle.h"
#include "core/transaction.h"
#include "platform/os.h"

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
    const int result = body(running, arg);
    running = NULL;
    return result;
}

/* Ends a transaction whose body did not succeed. MVSTM_OK means that the body is to run again. */
static NOINLINE int after_failure(mvstm_tx *tx, int result, unsigned *state,
                                  const struct timespec *deadline)
{
    const bool has_read_log = (*state & (MVSTM_READ_ONLY | TX_LOGS_READS)) != MVSTM_READ_ONLY;

    if (result == MVSTM_RETRY && has_read_log)
        return retry_wait(tx, deadline);
    transaction_abort(tx);
    if (result != MVSTM_RETRY)
        return result;
    /* A read-only body has to run once more, to show what it reads. */
    *state |= TX_LOGS_READS;
    return MVSTM_OK;
}

static NOINLINE int run_unusually(unsigned flags, mvstm_body *body, void *arg,
                                  const struct timespec *deadline);

static ALWAYS_INLINE int run(unsigned flags, mvstm_body *body, void *arg,
                             const struct timespec *deadline)
{
    mvstm_tx *tx = handle_of_thread;

    if (unlikely(!tx || tx->state != 0 || !body || !flags_are_valid(flags)))
        return run_unusually(flags, body, arg, deadline);
    for (unsigned state = flags;;) {
        int result = run_body(tx, state, body, arg);
        if (likely(result == MVSTM_OK)) {
            result = commit_transaction(tx);
            if (likely(result != MVSTM_CONFLICT))
                return result;
        } else {
            result = after_failure(tx, result, &state, deadline);
            if (result != MVSTM_OK)
                return result;
        }
        if (deadline && retry_has_timed_out(deadline))
            return MVSTM_TIMEOUT;
        if (unlikely(tx->state != 0))
            return transaction_misuse(tx, "a hook left a transaction open");
    }
}

/* A misuse, a nested call, or the thread's first. */
static NOINLINE int run_unusually(unsigned flags, mvstm_body *body, void *arg,
                                  const struct timespec *deadline)
{
    if (!body || !flags_are_valid(flags))
        return transaction_misuse(handle_of_thread, "mvstm_atomic with bad flags or a NULL body");

    mvstm_tx *tx = mvstm_self();
    if (!tx)
        return errno == EAGAIN ? MVSTM_EHANDLES : MVSTM_ENOMEM;
    if (!tx_is_open(tx))
        return mvstm_atomic_until(flags, body, arg, deadline);

    const int result = nest_run(tx, flags, body, arg);
    return result == MVSTM_RETRY && deadline ? retry_until(tx, deadline) : result;
}

int mvstm_atomic(unsigned flags, mvstm_body *body, void *arg)
{
    return run(flags, body, arg, NULL);
}

int mvstm_atomic_until(unsigned flags, mvstm_body *body, void *arg, const struct timespec *deadline)
{
    if (deadline && (deadline->tv_nsec < 0 || deadline->tv_nsec >= (long)NS_PER_S))
        return transaction_misuse(handle_of_thread, "mvstm_atomic_until with a bad deadline");
    return run(flags, body, arg, deadline);
}
