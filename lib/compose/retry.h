/* What happens when a body returns MVSTM_RETRY. */
#ifndef MVSTM_RETRY_H
#define MVSTM_RETRY_H

#include "core/tx.h"

/*
 * Undoes the open transaction, and sleeps until a var that it read has changed. Returns MVSTM_OK to
 * run the body again, or the reason not to.
 */
int retry_wait(mvstm_tx *tx, const struct timespec *deadline);

/*
 * The result of a nested body that retried with a deadline of its own. Either that has passed, or
 * the transaction's sleep will end by then, so that the body can run again and time out.
 */
int retry_until(mvstm_tx *tx, const struct timespec *deadline);

bool retry_has_timed_out(const struct timespec *deadline);

#endif
