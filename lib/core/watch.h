/*
 * Sleeping until a var changes.
 *
 * A sleeper publishes the set of addresses that it read, and marks its slot in a bucket for each.
 * Whoever applies a commit looks at the bucket of each var, then at the sets of the slots marked
 * there, and wakes just those that hold the var. Addresses are only compared, never followed, so a
 * sleeper pins nothing.
 *
 * No wake-up is lost. The sleeper announces itself and then reads the clock; the committer advances
 * the clock and then looks for sleepers. All four are sequentially consistent, so one sees the
 * other.
 */
#ifndef MVSTM_WATCH_H
#define MVSTM_WATCH_H

#include <time.h>

#include "core/tx.h"

static inline bool watch_has_sleepers(void)
{
    return atomic_load_explicit(&version_clock.sleepers, memory_order_seq_cst) != 0;
}

/* Wakes the handles that watch `var`. It waits for none of them. */
void watch_wake(mvstm_tx *tx, const mvstm_var *var);

/*
 * Starts to watch the vars in the open transaction's read log. Returns MVSTM_OK, MVSTM_ENOMEM, or
 * MVSTM_CONFLICT if one has changed already. watch_stop() must follow in any case.
 */
int watch_start(mvstm_tx *tx);

/* MVSTM_OK once a watched var has changed, or MVSTM_TIMEOUT. A cancellation point. */
int watch_sleep(mvstm_tx *tx, const struct timespec *deadline);

/* Does nothing if the handle is not watching. */
void watch_stop(mvstm_tx *tx);

/* In the child of a fork, which has no sleepers. */
void watch_forget_all(void);

#endif
