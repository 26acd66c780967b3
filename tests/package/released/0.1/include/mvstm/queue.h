/*
 * A first-in, first-out queue of words. Include <mvstm.h>.
 *
 * At every level each word that is pushed is popped once, in order, and the capacity holds. Pushes
 * conflict with pushes and pops with pops. A push and a pop that both succeed never conflict.
 */
#ifndef MVSTM_QUEUE_H
#define MVSTM_QUEUE_H

#include "base.h"

typedef struct mvstm_queue mvstm_queue;

/* The capacity of a queue that is never full. */
#define MVSTM_UNBOUNDED SIZE_MAX

/**
 * mvstm_queue_new - make an empty queue
 *
 * It holds at most `capacity` words, or any number with MVSTM_UNBOUNDED. Memory is taken as it
 * fills. A capacity of 0 is refused: a push has to commit before a pop can see it, so nothing could
 * ever pass. The call is no part of any open transaction.
 *
 * Return: the queue, or NULL with errno set to EINVAL for a capacity of 0, or as by mvstm_self().
 *
 * Progress: as mvstm_self() on a thread's first call; lock-free after that.
 */
MVSTM_API mvstm_queue *mvstm_queue_new(size_t capacity);

/**
 * mvstm_queue_free - release a queue
 *
 * Every transaction that used the queue must have ended, and none may be asleep on it. Others may
 * be open, the caller's too, but the call is no part of them: from a body, use mvstm_on_commit().
 * Words still in the queue are dropped. NULL is ignored.
 *
 * Progress: as mvstm_queue_new(). If the thread can get no handle, as mvstm_quiesce().
 */
MVSTM_API void mvstm_queue_free(mvstm_queue *queue);

/**
 * mvstm_queue_push - add a word at the back
 *
 * A body that passes MVSTM_RETRY on sleeps until there is room. One that does not may go on and
 * commit. It conflicts with other pushes at every level, MVSTM_READ_COMMITTED included.
 *
 * Return: MVSTM_OK; MVSTM_RETRY if the queue is full; MVSTM_ENOMEM; MVSTM_EINVAL if `queue` is NULL
 * or the transaction cannot write; or the code of an earlier failed call. A failure other than
 * MVSTM_RETRY is remembered like that of mvstm_write().
 *
 * Progress: lock-free.
 */
MVSTM_API int mvstm_queue_push(mvstm_tx *tx, mvstm_queue *queue, mvstm_word word);

/**
 * mvstm_queue_pop - take the word at the front
 *
 * Stores it in `word`, unless that is NULL. A body that passes MVSTM_RETRY on sleeps until there is
 * a word. It conflicts with other pops at every level, MVSTM_READ_COMMITTED included.
 *
 * Return: as mvstm_queue_push(), with MVSTM_RETRY if the queue is empty.
 *
 * Progress: lock-free.
 */
MVSTM_API int mvstm_queue_pop(mvstm_tx *tx, mvstm_queue *queue, mvstm_word *word);

/**
 * mvstm_queue_peek - read the word at the front
 *
 * As mvstm_queue_pop(), but leaves the word in the queue, and is only a read.
 *
 * Return: MVSTM_OK, MVSTM_RETRY if the queue is empty, or MVSTM_EINVAL if `queue` is NULL or no
 * transaction is open.
 *
 * Progress: as mvstm_read().
 */
MVSTM_API int mvstm_queue_peek(mvstm_tx *tx, mvstm_queue *queue, mvstm_word *word);

/**
 * mvstm_queue_length - count the words
 *
 * Takes constant time. It reads both ends, so at MVSTM_SERIALIZABLE a writer that calls it
 * conflicts with every push and pop.
 *
 * Return: MVSTM_OK, or MVSTM_EINVAL if an argument is NULL or no transaction is open.
 *
 * Progress: as mvstm_read().
 */
MVSTM_API int mvstm_queue_length(mvstm_tx *tx, mvstm_queue *queue, size_t *length);

#ifdef MVSTM__SITES
#define mvstm_queue_new(...) MVSTM__AT(mvstm_queue_new, (__VA_ARGS__))
#define mvstm_queue_free(...) MVSTM__AT(mvstm_queue_free, (__VA_ARGS__))
#define mvstm_queue_push(...) MVSTM__AT(mvstm_queue_push, (__VA_ARGS__))
#define mvstm_queue_pop(...) MVSTM__AT(mvstm_queue_pop, (__VA_ARGS__))
#define mvstm_queue_peek(...) MVSTM__AT(mvstm_queue_peek, (__VA_ARGS__))
#define mvstm_queue_length(...) MVSTM__AT(mvstm_queue_length, (__VA_ARGS__))
#endif

#endif
