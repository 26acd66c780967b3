/*
 * A hash map from byte strings to words. Include <mvstm.h>.
 *
 * Each key behaves as one var, whether it is present or not, so transactions that write different
 * keys never conflict. A key is any `len` bytes, from none to 4 GiB less one, and is copied.
 *
 * A thread's use of a map may register it with liburcu, which takes a mutex once.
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
 * Every transaction that used the map must be over, and none may be asleep on it. Other
 * transactions are not waited for, and mvstm_quiesce() is not needed. Values are only words to the
 * map: what they point to is not released. NULL is ignored.
 *
 * Progress: may block.
 */
MVSTM_API void mvstm_map_free(mvstm_map *map);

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
 * order that differs from map to map. At MVSTM_READ_COMMITTED the whole walk, with the visitor's
 * own reads, uses one snapshot. The key that the visitor is given lasts until the transaction ends.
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

#ifdef MVSTM__SITES
#define mvstm_map_get(...) MVSTM__AT(mvstm_map_get, (__VA_ARGS__))
#define mvstm_map_put(...) MVSTM__AT(mvstm_map_put, (__VA_ARGS__))
#define mvstm_map_remove(...) MVSTM__AT(mvstm_map_remove, (__VA_ARGS__))
#define mvstm_map_ensure(...) MVSTM__AT(mvstm_map_ensure, (__VA_ARGS__))
#define mvstm_map_each(...) MVSTM__AT(mvstm_map_each, (__VA_ARGS__))
#endif

#endif
