/* The way into every commit. */
#ifndef MVSTM_SHORT_CUT_H
#define MVSTM_SHORT_CUT_H

#include <mvstm.h>

/* mvstm_commit() for a transaction that is known to be open, with a deadline as in commit.h. */
int commit_until(mvstm_tx *tx, uint64_t deadline);

#endif
