/* Committing a transaction. */
#ifndef MVSTM_COMMIT_H
#define MVSTM_COMMIT_H

#include <mvstm.h>

/* mvstm_commit() for a transaction that is known to be open, and outside its body. It gives
 * way to others until the deadline at most: see contention_give_way(). */
int commit_until(mvstm_tx *tx, uint64_t deadline);

#endif
