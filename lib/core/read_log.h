/*
 * The addresses that a transaction has read, unless it is read-only. Snapshot isolation itself
 * needs none, but what comes later in the transaction may: an add to a var that it read is an
 * ordinary write, and a retry sleeps on them.
 */
#ifndef MVSTM_READ_LOG_H
#define MVSTM_READ_LOG_H

#include "core/tx.h"

/* Cannot fail: if memory is short it sets TX_LOST_READS. */
void read_log_add(mvstm_tx *tx, const mvstm_var *var);

void read_log_init(mvstm_tx *tx);
void read_log_reset(mvstm_tx *tx);

#endif
