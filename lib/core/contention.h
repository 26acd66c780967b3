/*
 * Who goes first. Nothing here affects what a commit does, only when it is tried, and every wait
 * has a bound that no other thread can extend.
 *
 * The right of way. A handle may claim it, until a deadline. Other committers wait for the claim to
 * be released or to expire, a few times at most for each attempt. A transaction that keeps failing
 * claims for twice as long as its attempts take, which lets a long one finish beside a stream of
 * short ones.
 *
 * Taking turns. Moving the clock's cache line between cores costs more than a short transaction, so
 * two handles that both commit at a high rate do better one after the other. The one that meets
 * contention stands back for as long as the other keeps the clock busy, up to a limit, and then
 * claims the right of way, which makes the other stand back.
 */
#ifndef MVSTM_CONTENTION_H
#define MVSTM_CONTENTION_H

#include "core/tx.h"

/* How many claims, one after another, a commit waits out before it tries regardless. */
#define MOST_DEFERRALS 4U

/* Relaxed, like every access to the claim: it is advice. */
static inline bool contention_is_claimed(void)
{
    return atomic_load_explicit(&version_clock.claim, memory_order_relaxed) != 0;
}

/* Before the snapshot is taken, if the handle is contended and the transaction may write. */
void contention_begin(mvstm_tx *tx);

/* In a commit: on finding a claim, and on losing the CAS. */
void contention_defer(mvstm_tx *tx);
void contention_lost_race(mvstm_tx *tx);

/* After a transaction that may write, if it conflicted or was untidy. */
void contention_end(mvstm_tx *tx, int result);

#endif
