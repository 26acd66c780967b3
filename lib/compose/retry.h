/* What happens when a body returns MVSTM_RETRY. */
#ifndef MVSTM_RETRY_H
#define MVSTM_RETRY_H

#include "core/tx.h"

/*
 * Undoes the open transaction, and sleeps until a var that it read has changed. Returns MVSTM_OK to
 * run the body again, or the reason not to.
 */
int retry_wait(mvstm_tx *tx, const struct timespec *deadline);

#endif
