/* Handles, transactions and transactional memory. Include <mvstm.h>. */
#ifndef MVSTM_CORE_H
#define MVSTM_CORE_H

#include "base.h"

/**
 * mvstm_var_init - give a var its first value
 *
 * Call it before the var is shared, or after mvstm_quiesce() once it no longer is. A var of
 * all-zero bytes needs no call, and MVSTM_VAR_INIT(value) initialises a static one. For a
 * double, use mvstm_var_init_double(). A var that is NULL or misaligned is left alone.
 *
 * Progress: wait-free.
 */
MVSTM_API void mvstm_var_init(mvstm_var *var, mvstm_word value);

/**
 * mvstm_self - get this thread's handle
 *
 * The handle is made on first use and released when the thread exits, which aborts a transaction
 * that is still open.
 *
 * Return: the handle, or NULL with errno set as by mvstm_tx_new().
 *
 * Progress: may block on a thread's first call; wait-free after that.
 */
MVSTM_API mvstm_tx *mvstm_self(void);

/**
 * mvstm_tx_new - make a further handle
 *
 * Any thread may use the handle, one thread at a time.
 *
 * Return: the handle, or NULL with errno set to EAGAIN if MVSTM_MAX_HANDLES handles are live, or to
 * ENOMEM.
 *
 * Progress: may block.
 */
MVSTM_API mvstm_tx *mvstm_tx_new(void);

/**
 * mvstm_tx_free - release a handle
 *
 * Aborts its transaction, if one is open. NULL and the handles of mvstm_self() are ignored.
 *
 * Progress: may block.
 */
MVSTM_API void mvstm_tx_free(mvstm_tx *tx);

/**
 * mvstm_begin - start a transaction
 *
 * Takes a snapshot that holds every commit made so far. `flags` is one of MVSTM_SNAPSHOT,
 * MVSTM_SERIALIZABLE, MVSTM_READ_COMMITTED and MVSTM_READ_UNCOMMITTED, optionally with
 * MVSTM_READ_ONLY.
 *
 * Return: MVSTM_OK, or MVSTM_EINVAL for bad flags, a NULL handle, or a transaction that is open
 * already. That transaction is not harmed.
 *
 * Progress: wait-free, and it never sleeps. After repeated conflicts or an mvstm_try() that
 * retried, it first has work to do that is lock-free.
 */
MVSTM_API int mvstm_begin(mvstm_tx *tx, unsigned flags) MVSTM__HOT;

/**
 * mvstm_read - read a var
 *
 * A read cannot fail and never restarts the transaction. With no transaction open it gives the
 * newest committed value, and checking mode reports the misuse. Neither argument may be NULL.
 *
 * Return: the transaction's latest write to the var, or else the var's value in the snapshot; at
 * MVSTM_READ_COMMITTED, its newest committed value.
 *
 * Progress: wait-free, except that taking memory for a long transaction is lock-free.
 */
MVSTM_API mvstm_word mvstm_read(mvstm_tx *tx, const mvstm_var *var);

/**
 * mvstm_write - write a var
 *
 * Other transactions see the value once this one has committed. Writing the value that is already
 * there counts as a write. A failure is remembered: mvstm_commit() returns it and changes nothing,
 * so a body need not test each write. `tx` may not be NULL.
 *
 * Return: MVSTM_OK, MVSTM_ENOMEM, or MVSTM_EINVAL if `var` is NULL or misaligned, no transaction is
 * open, or the transaction is read-only.
 *
 * Progress: lock-free.
 */
MVSTM_API int mvstm_write(mvstm_tx *tx, mvstm_var *var, mvstm_word value);

/**
 * mvstm_commit - end a transaction and publish its writes
 *
 * The transaction is over whatever the result. Unless that is MVSTM_OK, nothing has changed.
 *
 * Return: MVSTM_OK; MVSTM_CONFLICT if another commit since the snapshot wrote a var that this
 * transaction wrote (except at MVSTM_READ_COMMITTED), ensured, or read at MVSTM_SERIALIZABLE while
 * also writing; the code of an earlier failed call; MVSTM_ENOMEM; MVSTM_EOVERFLOW; or MVSTM_EINVAL
 * if no transaction is open. Inside a body, where the transaction is not the caller's to end, it
 * returns MVSTM_EINVAL and makes the body fail.
 *
 * Progress: lock-free, and wait-free if nothing was written, ensured or freed. It finishes any
 * earlier commit that is still being applied, but see mvstm_plain_is_lock_free(). It sleeps only to
 * give way, for a bounded time, to a struggling transaction that it would spoil.
 */
MVSTM_API int mvstm_commit(mvstm_tx *tx) MVSTM__HOT;

/**
 * mvstm_abort - end a transaction and discard its writes
 *
 * Does nothing if no transaction is open. A body does not call it, but returns a code other than
 * MVSTM_OK; if it does call it, it fails with MVSTM_EINVAL.
 *
 * Progress: lock-free.
 */
MVSTM_API void mvstm_abort(mvstm_tx *tx);

/**
 * mvstm_alloc - allocate a block in a transaction
 *
 * The block is zeroed and aligned for vars. An abort releases it. Until the commit it is private,
 * so plain stores and mvstm_var_init() may fill it. After that, change it only in transactions.
 *
 * Return: the block, or NULL. A failure is remembered like that of mvstm_write(): MVSTM_ENOMEM, or
 * MVSTM_EINVAL in a read-only transaction.
 *
 * Progress: lock-free.
 */
MVSTM_API void *mvstm_alloc(mvstm_tx *tx, size_t size);

/**
 * mvstm_free - free a block in a transaction
 *
 * The block is released after the commit, once no snapshot can reach it. This transaction, or an
 * earlier one, must unlink it from every var. NULL is ignored.
 *
 * Return: MVSTM_OK, MVSTM_ENOMEM, or MVSTM_EINVAL if the block is not from mvstm_alloc(), is freed
 * already, or the transaction cannot write. A failure is remembered like that of mvstm_write().
 *
 * Progress: lock-free.
 */
MVSTM_API int mvstm_free(mvstm_tx *tx, void *block);

/**
 * mvstm_quiesce - wait out the transactions in flight
 *
 * Afterwards the library touches no var or plain memory that was unreachable before the call, so
 * ordinary code may use it, release it or reuse it. Call it outside a transaction: it passes over
 * the one on mvstm_self(), and waits for those on every other handle, whichever thread began them.
 * If those store to plain memory, it also waits for any that began before such a store.
 * It does not wait for a body that sleeps after MVSTM_RETRY. It then runs the hooks of
 * mvstm_retire() that are due, except those that another thread has picked up.
 *
 * Progress: blocks.
 */
MVSTM_API void mvstm_quiesce(void);

/**
 * mvstm_strerror - describe a result code
 *
 * Return: a static string, never NULL.
 *
 * Progress: wait-free.
 */
MVSTM_API const char *mvstm_strerror(int code);

/**
 * mvstm_version - get the library's version
 *
 * Return: the MVSTM_VERSION that the library was built with.
 *
 * Progress: wait-free.
 */
MVSTM_API const char *mvstm_version(void);

#include "inline.h"

#ifdef MVSTM__SITES
#define mvstm_var_init(...) MVSTM__AT(mvstm_var_init, (__VA_ARGS__))
#define mvstm_tx_free(...) MVSTM__AT(mvstm_tx_free, (__VA_ARGS__))
#define mvstm_begin(...) MVSTM__AT(mvstm_begin, (__VA_ARGS__))
#define mvstm_read(...) MVSTM__AT(mvstm_read, (__VA_ARGS__))
#define mvstm_write(...) MVSTM__AT(mvstm_write, (__VA_ARGS__))
#define mvstm_commit(...) MVSTM__AT(mvstm_commit, (__VA_ARGS__))
#define mvstm_abort(...) MVSTM__AT(mvstm_abort, (__VA_ARGS__))
#define mvstm_alloc(...) MVSTM__AT(mvstm_alloc, (__VA_ARGS__))
#define mvstm_free(...) MVSTM__AT(mvstm_free, (__VA_ARGS__))
#define mvstm_quiesce() MVSTM__AT(mvstm_quiesce, ())
#elif !defined(MVSTM_CHECK)
#define mvstm_read(...) mvstm__read(__VA_ARGS__)
#define mvstm_write(...) mvstm__write(__VA_ARGS__)
#endif

#endif
