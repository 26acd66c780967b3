/* Finishing another handle's commit, so that a committer who stops holds nobody up. */
#ifndef MVSTM_HELP_H
#define MVSTM_HELP_H

#include "core/tx.h"

/* Acquire: the commit's stores to its vars are visible. Pairs with commit_mark_applied(). */
static inline bool commit_is_marked(uint64_t stamp)
{
    return atomic_load_explicit(&version_clock.applied, memory_order_acquire) == stamp;
}

/* A plain store, so a late thread may set the mark back. It is then merely out of date.
 * Release: pairs with commit_is_marked(). */
static inline void commit_mark_applied(uint64_t stamp)
{
    atomic_store_explicit(&version_clock.applied, stamp, memory_order_release);
}

/* Has the commit, which the clock showed, reached all its vars? Wait-free, and writes nothing. */
bool commit_is_applied(uint64_t stamp);

/* Returns once it has, having done the work if its owner is not quick about it. */
void commit_finish(mvstm_tx *tx, uint64_t stamp);

/* Stores one of the commit's values, unless some thread already has. */
static inline void commit_apply_by_cas(mvstm_var *var, mvstm_word value, uint64_t stamp)
{
    const struct version old = var_load(var);
    /* Until the commit is applied nothing else changes the var, so one attempt settles it. */
    if (old.stamp < stamp)
        pair_cas(var_pair(var), (struct pair){old.value, old.stamp}, (struct pair){value, stamp});
}

#endif
