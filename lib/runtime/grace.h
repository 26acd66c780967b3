/* Waiting until every transaction that was open at some moment has ended. */
#ifndef MVSTM_GRACE_H
#define MVSTM_GRACE_H

#include "clock/registry.h"

/* For the janitor, which must not wait. All-zero bytes are a period that is over. */
struct grace_period {
    unsigned slots;
    uint64_t awaited[SLOTS]; /* tx_ends() of each handle that was in a transaction, else NEVER */
};

void grace_period_begin(struct grace_period *period);
bool grace_period_is_over(struct grace_period *period);

/* Blocks until the transactions of all handles but `self` have ended, and their helpers too. */
void grace_period_await(const mvstm_tx *self);

#endif
