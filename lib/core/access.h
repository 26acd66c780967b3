/* Reads, writes, adds and ensures, where the inline code does not suffice. */
#ifndef MVSTM_ACCESS_H
#define MVSTM_ACCESS_H

#include "core/tx.h"

/* MVSTM_OK if a transaction is open and may write. Otherwise the misuse has been dealt with. */
int access_check_writable(mvstm_tx *tx);

/* Reads without logging the address, for a var whose memory may not last as long as the
 * transaction. No commit validates such a read, and no retry waits on it. */
mvstm_word access_read_unlogged(mvstm_tx *tx, const mvstm_var *var);

#endif
