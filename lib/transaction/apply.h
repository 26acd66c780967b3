/*
 * Applying a commit that has won the clock. Its owner does so, and if that is slow then any thread
 * that needs the clock next, so a committer who stops holds nobody up.
 *
 * The danger is a store that lands late, on top of a later commit. A var has its stamp beside it,
 * so a 16-byte CAS is safe. A plain word has not, and a CAS is slow. So where it can, a thread
 * makes restartable stores (restartable.h), behind the owner's gate.
 *
 * Whoever has made all the stores closes the gate. If another thread may be at it, the heavy fence
 * follows, and only then does the commit count as applied:
 *
 * - A helper always assumes that the owner is.
 * - The owner knows of helpers that store plain words, because they count themselves in, and run
 *   the heavy fence before they look at the gate. It closes the gate and then reads that count.
 *
 * An owner that cannot restart stores its plain words unguarded, and the others wait for it.
 */
#ifndef MVSTM_APPLY_H
#define MVSTM_APPLY_H

#include "platform/restartable.h"
#include "versions/log.h"

/* How a commit is applied: an enum fence_support for its owner's thread, plus this. */
#define WAY_HAS_PLAIN 0x10U

/* A handle's part. */
struct applying {
    _Atomic uint64_t closed;  /* the gate: no commit up to this stamp has a store left to make */
    _Atomic uint64_t helpers; /* laid out like a stamp: {sequence, how many are storing} */
    _Atomic unsigned way;     /* of its newest commit */
};

static inline enum fence_support way_support(unsigned way)
{
    return (enum fence_support)(way & ~WAY_HAS_PLAIN);
}

/* Before the CAS. Release: whoever sees this sees that the last commit is over. Pairs with help().
 */
static inline void apply_prepare(struct applying *applying, unsigned way)
{
    atomic_store_explicit(&applying->way, way, memory_order_release);
}

/* Stores one of the commit's values, unless some thread already has. */
static inline void apply_by_cas(const mvstm_var *var, mvstm_word value, uint64_t stamp)
{
    const struct version old = var_load(var);
    /* Until the commit is applied nothing else changes the var, so one attempt settles it. */
    if (old.stamp < stamp)
        pair_cas(var_pair(var), (struct pair){old.value, old.stamp}, (struct pair){value, stamp});
}

/* For the owner, once it has stored plain words: closes the gate. False if helpers are storing. */
static inline bool apply_close_alone(struct applying *applying, uint64_t stamp)
{
    /* Release: pairs with is_closed(). The compiler keeps the load below after this store, and the
     * heavy fence in store_words() does the same for the processor. */
    atomic_store_explicit(&applying->closed, stamp, memory_order_release);
    atomic_signal_fence(memory_order_seq_cst);
    /* Sequentially consistent: pairs with count_helper(). */
    return atomic_load(&applying->helpers) <= stamp_make(stamp_sequence(stamp), 0);
}

/* For the owner: applies the entries from `first` to the seal, which it has published. */
void apply_own(mvstm_tx *tx, const struct log *log, uint64_t first, uint64_t stamp);

/* Returns once the commit is applied, having done the work if its owner is not quick about it. */
void commit_finish(mvstm_tx *tx, uint64_t stamp);
/* Does the work at once. False if only another thread can. */
bool commit_try_finish(mvstm_tx *tx, uint64_t stamp);
/* In the child of a fork, where no other thread can be storing. */
void commit_finish_alone(uint64_t stamp);

#endif
