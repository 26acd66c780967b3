/* What happens when a body returns MVSTM_RETRY. */
#ifndef MVSTM_RETRY_H
#define MVSTM_RETRY_H

#include <mvstm.h>
#include <stdbool.h>

/* What lasts over the runs of one call's body. Times are as of os_now_ns(). */
struct waiting {
    bool may_sleep;
    uint64_t deadline; /* or NEVER */
    uint64_t since;    /* of its first retry, which keeps its place in a line; 0 before that */
};

/*
 * Undoes the open transaction, and sleeps until something that it read has changed. Returns
 * MVSTM_OK to run the body again, or the reason not to. If it may not sleep, that is MVSTM_RETRY,
 * and the handle goes on watching.
 */
int retry_wait(mvstm_tx *tx, struct waiting *waiting);

/*
 * The result of a nested body that retried with a deadline of its own. Either that has passed, or
 * the transaction's sleep will end by then, so that the body can run again and time out.
 */
int retry_until(mvstm_tx *tx, uint64_t deadline);

#endif
