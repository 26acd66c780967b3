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
 * No transaction that begins from now on may use the queue, and none may be asleep on it. One whose
 * snapshot is from before the last commit, but not from before the queue, may go on using it, and
 * it is released when the last of those ends; so it may be unlinked, and then freed from
 * mvstm_on_commit(). Any other that used it must be over. The caller does not wait. NULL is
 * ignored.
 *
 * The call is no part of any transaction: in one, use mvstm_queue_destroy().
 *
 * Progress: may block. With no transaction open it may run the hooks of mvstm_retire() that are
 * due.
 */
MVSTM_API void mvstm_queue_free(mvstm_queue *queue);

/**
 * mvstm_queue_free_with - release a queue and its values
 *
 * As mvstm_queue_free(). When the queue is released, `release` is called once for each word that is
 * still in the queue, unless it is NULL. Like a hook of mvstm_retire(), it runs on some thread and
 * outside any transaction. It may free other containers and run transactions, but may not use this
 * queue.
 *
 * Progress: as mvstm_queue_free().
 */
MVSTM_API void mvstm_queue_free_with(mvstm_queue *queue, mvstm_releaser *release, void *arg);

/**
 * mvstm_queue_create - make an empty queue in a transaction
 *
 * As mvstm_queue_new(), but the queue can be used at once, and goes again if the transaction or the
 * nested body is undone. Either mvstm_queue_destroy() or mvstm_queue_free() ends it.
 *
 * Return: the queue, or NULL if memory is short, the capacity is 0, the transaction cannot write,
 * or an earlier call has failed. A failure is remembered like that of mvstm_write().
 *
 * Progress: lock-free.
 */
MVSTM_API mvstm_queue *mvstm_queue_create(mvstm_tx *tx, size_t capacity);

/**
 * mvstm_queue_destroy - release a queue if the transaction commits
 *
 * The same transaction must unlink the queue from wherever others find it. It is released after the
 * commit, once no snapshot can reach it. The call takes constant time, and ignores NULL.
 *
 * At every level it conflicts with a push or a pop, whichever commits first, and with another such
 * call. The commit wakes the bodies that are asleep on the queue, which must then find that it is
 * unlinked.
 *
 * Return: MVSTM_OK; MVSTM_ENOMEM; MVSTM_EINVAL if the transaction cannot write or has destroyed the
 * queue already; or the code of an earlier failed call. A failure is remembered like that of
 * mvstm_write().
 *
 * Progress: lock-free.
 */
MVSTM_API int mvstm_queue_destroy(mvstm_tx *tx, mvstm_queue *queue);

/**
 * mvstm_queue_destroy_with - release a queue and its values if the transaction commits
 *
 * As mvstm_queue_destroy(), with a `release` as for mvstm_queue_free_with().
 *
 * Return: as mvstm_queue_destroy().
 *
 * Progress: lock-free.
 */
MVSTM_API int mvstm_queue_destroy_with(mvstm_tx *tx, mvstm_queue *queue, mvstm_releaser *release,
                                       void *arg);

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

/**
 * mvstm_queue_push_ptr - add a pointer at the back
 *
 * Return: as mvstm_queue_push().
 *
 * Progress: lock-free.
 */
MVSTM_API int mvstm_queue_push_ptr(mvstm_tx *tx, mvstm_queue *queue, const void *pointer);

/**
 * mvstm_queue_pop_ptr - take the pointer at the front
 *
 * Return: as mvstm_queue_pop().
 *
 * Progress: lock-free.
 */
MVSTM_API int mvstm_queue_pop_ptr(mvstm_tx *tx, mvstm_queue *queue, void **pointer);

#ifdef MVSTM__SITES
#define mvstm_queue_new(...) MVSTM__AT(mvstm_queue_new, (__VA_ARGS__))
#define mvstm_queue_free(...) MVSTM__AT(mvstm_queue_free, (__VA_ARGS__))
#define mvstm_queue_free_with(...) MVSTM__AT(mvstm_queue_free_with, (__VA_ARGS__))
#define mvstm_queue_create(...) MVSTM__AT(mvstm_queue_create, (__VA_ARGS__))
#define mvstm_queue_destroy(...) MVSTM__AT(mvstm_queue_destroy, (__VA_ARGS__))
#define mvstm_queue_destroy_with(...) MVSTM__AT(mvstm_queue_destroy_with, (__VA_ARGS__))
#define mvstm_queue_push(...) MVSTM__AT(mvstm_queue_push, (__VA_ARGS__))
#define mvstm_queue_pop(...) MVSTM__AT(mvstm_queue_pop, (__VA_ARGS__))
#define mvstm_queue_peek(...) MVSTM__AT(mvstm_queue_peek, (__VA_ARGS__))
#define mvstm_queue_length(...) MVSTM__AT(mvstm_queue_length, (__VA_ARGS__))
#define mvstm_queue_push_ptr(...) MVSTM__AT(mvstm_queue_push_ptr, (__VA_ARGS__))
#define mvstm_queue_pop_ptr(...) MVSTM__AT(mvstm_queue_pop_ptr, (__VA_ARGS__))
#endif

#endif
