/* Bodies and how they compose: nesting, blocking, choice and hooks. Include <mvstm.h>. */
#ifndef MVSTM_COMPOSE_H
#define MVSTM_COMPOSE_H

#include <time.h>

#include "base.h"

/* A side effect that waits for the outcome of a transaction. */
typedef void mvstm_hook(void *arg);

/* One that is also told the number of the commit. */
typedef void mvstm_numbered_hook(void *arg, uint64_t number);

/**
 * mvstm_atomic - run a body as a transaction
 *
 * Runs `body` on this thread's handle, with `flags` as for mvstm_begin(). If the body returns
 * MVSTM_OK the transaction commits, and the body runs again after a conflict. If it returns
 * MVSTM_RETRY it is undone, sleeps until a var that it read has changed, and runs again. Any other
 * result aborts the transaction, and so does a C++ exception.
 *
 * Inside another transaction on that handle it nests. An inner body that fails is undone alone,
 * and its result, MVSTM_RETRY included, goes to the outer body. One that asks for a stronger level
 * than the transaction's has each var that it reads or writes ensured.
 *
 * Return: MVSTM_OK, the body's own result, an error of mvstm_commit() other than a conflict,
 * MVSTM_EHANDLES, or MVSTM_EINVAL for bad flags, a NULL body, or a retry with nothing read.
 *
 * Progress: lock-free, apart from the thread's first call and the sleep, which is a cancellation
 * point.
 */
MVSTM_API int mvstm_atomic(unsigned flags, mvstm_body *body, void *arg);

/**
 * mvstm_atomic_until - run a body as a transaction, with a deadline
 *
 * As mvstm_atomic(), but gives up once CLOCK_MONOTONIC has passed `deadline`, instead of sleeping
 * on or of running the body again after a conflict. The body always runs once. NULL means no
 * deadline. A commit that has begun is not cut short, but gives way to others only until then.
 *
 * When it nests, a body that retries after the deadline gives MVSTM_TIMEOUT to the outer body. One
 * that retries before it has the outer body woken by then, so pass the same deadline on each run.
 * Only the outermost call gives up after a conflict.
 *
 * Return: as mvstm_atomic(), or MVSTM_TIMEOUT, or MVSTM_EINVAL if `tv_nsec` is out of range.
 *
 * Progress: as mvstm_atomic().
 */
MVSTM_API int mvstm_atomic_until(unsigned flags, mvstm_body *body, void *arg,
                                 const struct timespec *deadline);

/**
 * mvstm_atomic_on - run a body as a transaction on a chosen handle
 *
 * As mvstm_atomic(), but on `tx`, and it nests in the transaction of that handle alone. Fibers or
 * coroutines that share a thread must each use a handle of their own in this way.
 *
 * Return: as mvstm_atomic(), or MVSTM_EINVAL if `tx` is NULL or released.
 *
 * Progress: lock-free, apart from the sleep, which is a cancellation point.
 */
MVSTM_API int mvstm_atomic_on(mvstm_tx *tx, unsigned flags, mvstm_body *body, void *arg);

/**
 * mvstm_try - run a body as a transaction, without sleeping on a retry
 *
 * As mvstm_atomic_on(). Where that would sleep, the handle goes on watching what the body read, and
 * pins no snapshot. The descriptor of mvstm_tx_fd() becomes readable once any of that has changed.
 * The handle's next transaction ends the watch and clears the descriptor. When it nests, it only
 * passes MVSTM_RETRY to the outer body.
 *
 * Return: as mvstm_atomic_on(), or MVSTM_RETRY.
 *
 * Progress: lock-free. It never sleeps, so it gives way to others for no longer than it can spin.
 */
MVSTM_API int mvstm_try(mvstm_tx *tx, unsigned flags, mvstm_body *body, void *arg);

/**
 * mvstm_tx_fd - get a descriptor that tells when to try again
 *
 * It is made on first use, before or after mvstm_try(), and the handle owns it: only poll it. As
 * with any descriptor, it may now and then be readable for nothing. After a fork it has the same
 * number but is the child's own, and is readable there if the handle was watching.
 *
 * Return: the descriptor; or MVSTM_EINVAL if `tx` is NULL or released, or MVSTM_ENOMEM if memory or
 * descriptors have run out.
 *
 * Progress: lock-free.
 */
MVSTM_API int mvstm_tx_fd(mvstm_tx *tx);

/**
 * mvstm_or_else - run a body, or another if it retries
 *
 * Runs `first` nested in the open transaction. If that returns MVSTM_RETRY it is undone and
 * `second` runs. When both retry, the sleep covers the reads of both.
 *
 * Return: the result of the last body that ran, or MVSTM_EINVAL if an argument other than `arg` is
 * NULL or no transaction is open.
 *
 * Progress: lock-free.
 */
MVSTM_API int mvstm_or_else(mvstm_tx *tx, mvstm_body *first, mvstm_body *second, void *arg);

/**
 * mvstm_ensure - make the commit depend on a var
 *
 * The commit conflicts if another transaction has written the var since mvstm_begin(). This is the
 * remedy for write skew. Unlike a write, it makes nobody else conflict. Like a read, it still
 * counts after its nested body is undone. With MVSTM_READ_ONLY it does nothing, as such a
 * transaction never conflicts.
 *
 * Return: MVSTM_OK, MVSTM_ENOMEM or MVSTM_EINVAL. A failure is remembered like that of
 * mvstm_write().
 *
 * Progress: lock-free.
 */
MVSTM_API int mvstm_ensure(mvstm_tx *tx, const mvstm_var *var);

/**
 * mvstm_add - add to a var without conflict
 *
 * Adds `delta`, modulo 2^64, to the value that is newest at commit. For other transactions it
 * counts as a write. If this one also reads or writes the var, before or after, the add is an
 * ordinary write. At MVSTM_READ_COMMITTED, where such a write would not conflict but lose updates,
 * reads leave the add to apply to the newest value, and only a write replaces it.
 *
 * Return: as mvstm_write().
 *
 * Progress: lock-free.
 */
MVSTM_API int mvstm_add(mvstm_tx *tx, mvstm_var *var, int64_t delta);

/**
 * mvstm_on_commit - run a hook if the transaction commits
 *
 * Hooks run in the order of registration, on the committing thread, once the transaction is over.
 * They may start transactions of their own. A hook of a nested body that is undone never runs.
 *
 * Return: MVSTM_OK, MVSTM_ENOMEM or MVSTM_EINVAL. A failure is remembered like that of
 * mvstm_write().
 *
 * Progress: lock-free.
 */
MVSTM_API int mvstm_on_commit(mvstm_tx *tx, mvstm_hook *hook, void *arg);

/**
 * mvstm_on_commit_numbered - run a hook that learns the number of the commit
 *
 * As mvstm_on_commit(), and in order with those hooks. The hooks of different threads run in any
 * order, but the numbers give that of the commits. Those that write are numbered 1, 2 and so on,
 * over the whole process. One that writes nothing gets the number of the last that it saw.
 *
 * Return: as mvstm_on_commit().
 *
 * Progress: lock-free.
 */
MVSTM_API int mvstm_on_commit_numbered(mvstm_tx *tx, mvstm_numbered_hook *hook, void *arg);

/**
 * mvstm_on_abort - run a hook if the transaction is undone
 *
 * Hooks run newest first, after each attempt that aborts, conflicts or retries, and before its
 * blocks from mvstm_alloc() are released. A hook of a nested body runs as soon as that body is
 * undone, while the outer transaction is still open.
 *
 * Return: as mvstm_on_commit(). After a failure the hook will not run.
 *
 * Progress: lock-free.
 */
MVSTM_API int mvstm_on_abort(mvstm_tx *tx, mvstm_hook *hook, void *arg);

#ifdef MVSTM__SITES
#define mvstm_atomic(...) MVSTM__AT(mvstm_atomic, (__VA_ARGS__))
#define mvstm_atomic_until(...) MVSTM__AT(mvstm_atomic_until, (__VA_ARGS__))
#define mvstm_atomic_on(...) MVSTM__AT(mvstm_atomic_on, (__VA_ARGS__))
#define mvstm_try(...) MVSTM__AT(mvstm_try, (__VA_ARGS__))
#define mvstm_or_else(...) MVSTM__AT(mvstm_or_else, (__VA_ARGS__))
#define mvstm_ensure(...) MVSTM__AT(mvstm_ensure, (__VA_ARGS__))
#define mvstm_add(...) MVSTM__AT(mvstm_add, (__VA_ARGS__))
#define mvstm_on_commit(...) MVSTM__AT(mvstm_on_commit, (__VA_ARGS__))
#define mvstm_on_commit_numbered(...) MVSTM__AT(mvstm_on_commit_numbered, (__VA_ARGS__))
#define mvstm_on_abort(...) MVSTM__AT(mvstm_on_abort, (__VA_ARGS__))
#endif

#endif
