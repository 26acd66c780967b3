/*
 * A hash map from byte strings to words. Include <mvstm.h>.
 *
 * Each key behaves as one var, whether it is present or not, so transactions that write different
 * keys never conflict. A key is any `len` bytes, from none to 4 GiB less one, and is copied.
 */
#ifndef MVSTM_MAP_H
#define MVSTM_MAP_H

#include "base.h"

typedef struct mvstm_map mvstm_map;

/**
 * mvstm_map_new - make an empty hash map
 *
 * The map grows and shrinks as needed. Making it is no part of any transaction.
 *
 * Return: the map, or NULL with errno set as by mvstm_tx_new().
 *
 * Progress: may block.
 */
MVSTM_API mvstm_map *mvstm_map_new(void);

/**
 * mvstm_map_free - release a hash map
 *
 * No transaction that begins from now on may use the map, and none may be asleep on it. One whose
 * snapshot is from before the last commit, but not from before the map, may go on using it, and it
 * is released when the last of those ends; so it may be unlinked, and then freed from
 * mvstm_on_commit(). Any other that used it must be over. The caller does not wait. NULL is
 * ignored.
 *
 * The call is no part of any transaction: in one, use mvstm_map_destroy().
 *
 * Progress: may block. With no transaction open it may run the hooks of mvstm_retire() that are
 * due.
 */
MVSTM_API void mvstm_map_free(mvstm_map *map);

/**
 * mvstm_map_free_with - release a hash map and its values
 *
 * As mvstm_map_free(). When the map is released, `release` is called once for each value that is
 * still in the map, unless it is NULL. Like a hook of mvstm_retire(), it runs on some thread and
 * outside any transaction. It may free other containers and run transactions, but may not use this
 * map.
 *
 * Progress: as mvstm_map_free().
 */
MVSTM_API void mvstm_map_free_with(mvstm_map *map, mvstm_releaser *release, void *arg);

/**
 * mvstm_map_create - make an empty hash map in a transaction
 *
 * The map can be used at once, and goes again if the transaction or the nested body is undone.
 * Either mvstm_map_destroy() or mvstm_map_free() ends it.
 *
 * Return: the map, or NULL if memory is short, the transaction cannot write, or an earlier call has
 * failed. A failure is remembered like that of mvstm_write().
 *
 * Progress: lock-free.
 */
MVSTM_API mvstm_map *mvstm_map_create(mvstm_tx *tx);

/**
 * mvstm_map_destroy - release a hash map if the transaction commits
 *
 * The same transaction must unlink the map from wherever others find it. It is released after the
 * commit, once no snapshot can reach it. The call takes constant time, and ignores NULL.
 *
 * At every level it conflicts with an insertion or a removal, whichever commits first, and with
 * another such call. The commit wakes the bodies that are asleep on the map, which must then find
 * that it is unlinked.
 *
 * Return: MVSTM_OK; MVSTM_ENOMEM; MVSTM_EINVAL if the transaction cannot write or has destroyed the
 * map already; or the code of an earlier failed call. A failure is remembered like that of
 * mvstm_write().
 *
 * Progress: lock-free.
 */
MVSTM_API int mvstm_map_destroy(mvstm_tx *tx, mvstm_map *map);

/**
 * mvstm_map_destroy_with - release a hash map and its values if the transaction commits
 *
 * As mvstm_map_destroy(), with a `release` as for mvstm_map_free_with().
 *
 * Return: as mvstm_map_destroy().
 *
 * Progress: lock-free.
 */
MVSTM_API int mvstm_map_destroy_with(mvstm_tx *tx, mvstm_map *map, mvstm_releaser *release,
                                     void *arg);

/**
 * mvstm_map_get - look a key up
 *
 * Reads the key as mvstm_read() would a var, and stores its value in `*value` unless that is NULL.
 * A miss is a read too: MVSTM_SERIALIZABLE validates it, and a retry wakes when the key appears. It
 * cannot fail for lack of memory.
 *
 * Return: MVSTM_OK; MVSTM_NOTFOUND, which leaves `*value` alone and does not spoil the transaction;
 * or MVSTM_EINVAL for a NULL map, a bad key, or no open transaction.
 *
 * Progress: lock-free.
 */
MVSTM_API int mvstm_map_get(mvstm_tx *tx, mvstm_map *map, const void *key, size_t len,
                            mvstm_word *value);

/**
 * mvstm_map_put - insert a key, or replace its value
 *
 * Writes the key as mvstm_write() would a var. Every word is a valid value.
 *
 * Return: MVSTM_OK, MVSTM_ENOMEM, or MVSTM_EINVAL for a NULL map, a bad key, or a transaction that
 * is read-only or not open. A failure is remembered like that of mvstm_write().
 *
 * Progress: lock-free.
 */
MVSTM_API int mvstm_map_put(mvstm_tx *tx, mvstm_map *map, const void *key, size_t len,
                            mvstm_word value);

/**
 * mvstm_map_remove - remove a key
 *
 * Reads the key as mvstm_map_get() does, and writes it only if it is present. So a read-only
 * transaction may remove an absent key.
 *
 * Return: as mvstm_map_put(), or MVSTM_NOTFOUND, which does not spoil the transaction.
 *
 * Progress: lock-free.
 */
MVSTM_API int mvstm_map_remove(mvstm_tx *tx, mvstm_map *map, const void *key, size_t len);

/**
 * mvstm_map_ensure - make the commit depend on a key
 *
 * As mvstm_ensure() for a var: the commit conflicts if another transaction has inserted, replaced
 * or removed the key since mvstm_begin(). The key need not be present.
 *
 * Return: MVSTM_OK, MVSTM_ENOMEM, or MVSTM_EINVAL for a NULL map, a bad key, or no open
 * transaction. A failure is remembered like that of mvstm_write().
 *
 * Progress: lock-free.
 */
MVSTM_API int mvstm_map_ensure(mvstm_tx *tx, mvstm_map *map, const void *key, size_t len);

/**
 * mvstm_map_each - visit every entry of a hash map
 *
 * Calls `visitor` once for each key of the snapshot and of the transaction's own writes, in an
 * order that differs from map to map, and may change when a key is removed. At MVSTM_READ_COMMITTED
 * the whole walk, with the visitor's own reads, uses one snapshot. The key that the visitor is
 * given lasts until the transaction ends.
 *
 * The visitor may use and change the map, but may not end the transaction. A key that it removes
 * before its turn is not visited, and one that it inserts may or may not be.
 *
 * The walk reads each key that it visits, and the absence of all others. So at MVSTM_SERIALIZABLE
 * a transaction that also writes conflicts if another has changed a visited key or inserted any,
 * and the same events wake a retry. There are no phantoms.
 *
 * Return: MVSTM_OK, the first other result of the visitor, or MVSTM_EINVAL for a NULL map or
 * visitor, or no open transaction.
 *
 * Progress: lock-free.
 */
MVSTM_API int mvstm_map_each(mvstm_tx *tx, mvstm_map *map, mvstm_visitor *visitor, void *arg);

/**
 * mvstm_map_put_if_absent - insert a key unless it is present
 *
 * Reads the key as mvstm_map_get() does. If it is present, stores its value in `*existing` unless
 * that is NULL, and writes nothing. Otherwise inserts it, and conflicts at every level with another
 * write of the key.
 *
 * Return: as mvstm_map_put(), or MVSTM_EXISTS, which does not spoil the transaction.
 *
 * Progress: lock-free.
 */
MVSTM_API int mvstm_map_put_if_absent(mvstm_tx *tx, mvstm_map *map, const void *key, size_t len,
                                      mvstm_word value, mvstm_word *existing);

/**
 * mvstm_map_exchange - put a key, and give the value that it had
 *
 * As mvstm_map_get() into `old` and then mvstm_map_put(), but it conflicts at every level with
 * another write of the key. Sets `*was_present` to 1 or 0; if 0, `*old` is left alone. Either may
 * be NULL.
 *
 * Return: as mvstm_map_put().
 *
 * Progress: lock-free.
 */
MVSTM_API int mvstm_map_exchange(mvstm_tx *tx, mvstm_map *map, const void *key, size_t len,
                                 mvstm_word value, mvstm_word *old, int *was_present);

/**
 * mvstm_map_take - remove a key, and give the value that it had
 *
 * As mvstm_map_remove(), and stores the value in `*old` unless that is NULL. It conflicts at every
 * level with another write of the key, so no two transactions take one value.
 *
 * Return: as mvstm_map_remove().
 *
 * Progress: lock-free.
 */
MVSTM_API int mvstm_map_take(mvstm_tx *tx, mvstm_map *map, const void *key, size_t len,
                             mvstm_word *old);

/**
 * mvstm_map_size - count the keys
 *
 * Takes constant time, and includes the transaction's own changes. At MVSTM_SERIALIZABLE a writer
 * that calls it conflicts with every insertion and removal, and the same events wake a retry.
 * Otherwise the size makes no two writers conflict.
 *
 * Return: MVSTM_OK, or MVSTM_EINVAL if an argument is NULL or no transaction is open.
 *
 * Progress: as mvstm_read().
 */
MVSTM_API int mvstm_map_size(mvstm_tx *tx, mvstm_map *map, size_t *size);

/**
 * mvstm_map_clear - remove every key
 *
 * As a walk of the whole map that removes each key, in its cost and in its conflicts. So below
 * MVSTM_SERIALIZABLE a key that another transaction inserts meanwhile stays.
 *
 * Return: as mvstm_map_put().
 *
 * Progress: lock-free.
 */
MVSTM_API int mvstm_map_clear(mvstm_tx *tx, mvstm_map *map);

/**
 * mvstm_map_get_ptr - look up a key whose value is a pointer
 *
 * Return: as mvstm_map_get().
 *
 * Progress: as mvstm_map_get().
 */
MVSTM_API int mvstm_map_get_ptr(mvstm_tx *tx, mvstm_map *map, const void *key, size_t len,
                                void **value);

/**
 * mvstm_map_put_ptr - put a key whose value is a pointer
 *
 * Return: as mvstm_map_put().
 *
 * Progress: lock-free.
 */
MVSTM_API int mvstm_map_put_ptr(mvstm_tx *tx, mvstm_map *map, const void *key, size_t len,
                                const void *value);

#ifdef MVSTM__SITES
#define mvstm_map_free_with(...) MVSTM__AT(mvstm_map_free_with, (__VA_ARGS__))
#define mvstm_map_create(...) MVSTM__AT(mvstm_map_create, (__VA_ARGS__))
#define mvstm_map_destroy(...) MVSTM__AT(mvstm_map_destroy, (__VA_ARGS__))
#define mvstm_map_destroy_with(...) MVSTM__AT(mvstm_map_destroy_with, (__VA_ARGS__))
#define mvstm_map_get(...) MVSTM__AT(mvstm_map_get, (__VA_ARGS__))
#define mvstm_map_put(...) MVSTM__AT(mvstm_map_put, (__VA_ARGS__))
#define mvstm_map_remove(...) MVSTM__AT(mvstm_map_remove, (__VA_ARGS__))
#define mvstm_map_ensure(...) MVSTM__AT(mvstm_map_ensure, (__VA_ARGS__))
#define mvstm_map_each(...) MVSTM__AT(mvstm_map_each, (__VA_ARGS__))
#define mvstm_map_put_if_absent(...) MVSTM__AT(mvstm_map_put_if_absent, (__VA_ARGS__))
#define mvstm_map_exchange(...) MVSTM__AT(mvstm_map_exchange, (__VA_ARGS__))
#define mvstm_map_take(...) MVSTM__AT(mvstm_map_take, (__VA_ARGS__))
#define mvstm_map_size(...) MVSTM__AT(mvstm_map_size, (__VA_ARGS__))
#define mvstm_map_clear(...) MVSTM__AT(mvstm_map_clear, (__VA_ARGS__))
#define mvstm_map_get_ptr(...) MVSTM__AT(mvstm_map_get_ptr, (__VA_ARGS__))
#define mvstm_map_put_ptr(...) MVSTM__AT(mvstm_map_put_ptr, (__VA_ARGS__))
#endif

#endif
