/*
 * Records the history of another transactional store, for mvstm-check. Include <mvstm.h>.
 *
 * Put mvstm_history_pre() before each of the store's calls and mvstm_history_post() after it. These
 * calls exist only in checking mode, and do not use mvstm's own transactions.
 */
#ifndef MVSTM_FOREIGN_HISTORY_H
#define MVSTM_FOREIGN_HISTORY_H

#include "base.h"

#ifdef MVSTM_CHECK

/* One file of events. Any number of threads may record into it. */
typedef struct mvstm_history mvstm_history;

/* One client of the store. It makes one call at a time, and runs one transaction at a time. */
typedef struct mvstm_history_connection mvstm_history_connection;

/* The calls of a store. */
enum {
    MVSTM_HISTORY_START = 1,  /* begins a transaction */
    MVSTM_HISTORY_READ = 2,   /* takes a key */
    MVSTM_HISTORY_WRITE = 3,  /* takes a key and a value */
    MVSTM_HISTORY_REMOVE = 4, /* takes a key */
    MVSTM_HISTORY_COMMIT = 5, /* ends it, and may fail */
    MVSTM_HISTORY_ABORT = 6   /* ends it with no effect */
};

/* The longest key, in bytes. */
#define MVSTM_HISTORY_MAX_KEY 65536

/**
 * mvstm_history_open - start recording a store's history
 *
 * Creates or truncates the file. Every key counts as absent at first, so record the transaction
 * that loads the store too. The history calls exist only in a program built with mvstm-checked.
 *
 * Return: the history, or NULL with errno set.
 *
 * Progress: may block.
 */
MVSTM_API mvstm_history *mvstm_history_open(const char *path);

/**
 * mvstm_history_connect - add a client to a history
 *
 * The connection lasts until mvstm_history_close(). To mvstm-check it is a session.
 *
 * Return: the connection, or NULL with errno set to ENOMEM, or to EINVAL if `history` is NULL.
 *
 * Progress: may block.
 */
MVSTM_API mvstm_history_connection *mvstm_history_connect(mvstm_history *history);

/**
 * mvstm_history_pre - record that a call is about to be made
 *
 * `call` is MVSTM_HISTORY_START, MVSTM_HISTORY_READ, MVSTM_HISTORY_WRITE, MVSTM_HISTORY_REMOVE,
 * MVSTM_HISTORY_COMMIT or MVSTM_HISTORY_ABORT. A key is `len` bytes, which are copied. For a value
 * that is not a word, give a hash of it. Arguments that the call does not take are ignored.
 *
 * A failure is remembered: nothing more is recorded, mvstm_history_close() returns it, and
 * mvstm-check never finds the file valid. So a wrapper need not test each call.
 *
 * Return: MVSTM_OK; MVSTM_EINVAL for a bad argument, a key over MVSTM_HISTORY_MAX_KEY, a previous
 * call with no post event, a start inside a transaction or another call outside one; MVSTM_ENOMEM;
 * MVSTM_EIO; or the code of an earlier failure.
 *
 * Progress: may block.
 */
MVSTM_API int mvstm_history_pre(mvstm_history_connection *connection, int call, const void *key,
                                size_t len, mvstm_word value);

/**
 * mvstm_history_post - record that the call has returned
 *
 * `result` is MVSTM_OK; MVSTM_NOTFOUND for a read of an absent key; MVSTM_CONFLICT for a call that
 * failed, for any reason, and had no effect; or MVSTM_TIMEOUT for a commit that may or may not have
 * taken effect. `value` is what a read gave. A commit or an abort ends the transaction whatever its
 * result.
 *
 * Return: as mvstm_history_pre(), with MVSTM_EINVAL for another result or if no call is being made.
 *
 * Progress: may block.
 */
MVSTM_API int mvstm_history_post(mvstm_history_connection *connection, int result,
                                 mvstm_word value);

/**
 * mvstm_history_close - finish the file, and release the history and its connections
 *
 * No other thread may still be using them. An open transaction counts as aborted, and a commit with
 * no post event as one that may have taken effect. NULL is ignored.
 *
 * Return: MVSTM_OK, or the first failure; with MVSTM_EIO, errno says why.
 *
 * Progress: may block.
 */
MVSTM_API int mvstm_history_close(mvstm_history *history);

#endif

#endif
