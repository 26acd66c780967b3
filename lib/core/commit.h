/* Committing a transaction. */
#ifndef MVSTM_COMMIT_H
#define MVSTM_COMMIT_H

#include "core/tx.h"

/* mvstm_commit() for a transaction that is known to be open, and outside its body. */
int commit_transaction(mvstm_tx *tx);

#endif
