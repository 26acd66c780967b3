/*
 * Who goes first. Nothing here affects what a commit does, only when it is tried, and every wait
 * has a bound that no other thread can extend.
 *
 * A transaction that keeps conflicting claims what its last attempt depended on (watch.h), for
 * twice as long as its attempts take. A commit that would write any of that gives way until the
 * claim ends, and others do not notice. Among claims, the one that has struggled longest is senior.
 *
 * A large commit can lose every race for the clock to small ones, although nothing conflicts. It
 * claims too. For as long as that watch has not fired its draft stands, and trying again costs it
 * no more than it costs a small one.
 */
#ifndef MVSTM_CONTENTION_H
#define MVSTM_CONTENTION_H

#include "watch/watch.h"

/* In place of a deadline: it may spin briefly. */
#define NEVER_SLEEP (NEVER - 1)

/* A handle's part. Times are in nanoseconds. */
struct contention {
    /* Over the attempts of one transaction. */
    unsigned failures;
    uint64_t since;             /* when it first claimed */
    uint64_t began_at;          /* the last attempt, or once that has failed, its end */
    uint64_t attempt_ns[2];     /* how long the last two attempts took */
    struct watch_set *to_claim; /* at the next begin */

    /* Within one commit. */
    unsigned lost_races;
    unsigned deferrals;
    uint64_t raced_at;
};

/* Is the next transaction on the handle taken to be another attempt? */
static inline bool contention_is_struggling(const struct contention *contention)
{
    return contention->failures != 0;
}

/* For such a transaction, before its snapshot is taken. */
void contention_begin(mvstm_tx *tx);

/* In a commit that has validated, while others claim. True if it has waited, and must validate
 * again. `deadline` is a time, NEVER, or NEVER_SLEEP. */
bool contention_give_way(mvstm_tx *tx, uint64_t deadline);

/* After a lost CAS. True if from now on the handle watches all that its draft depends on. */
bool contention_lost_race(mvstm_tx *tx, bool is_watching);

/* At the end of a transaction that may write and needs cleaning up, while it still has its sets. */
void contention_end(mvstm_tx *tx, int result);

/* The transaction will not be tried again. */
void contention_give_up(mvstm_tx *tx);

#endif
