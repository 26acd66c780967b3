/*
 * An ordered map from byte strings to words. Include <mvstm.h>.
 *
 * Keys are in the order of memcmp(), and a key comes before those that it is a prefix of. Any
 * length will do, 0 included. Calls take O(log n) time whatever the order of insertion.
 *
 * The value of a key behaves as one var, so updates of different keys never conflict. Adding and
 * removing keys can conflict with doing so nearby, at every level. No mix of levels can damage the
 * map.
 */
#ifndef MVSTM_OMAP_H
#define MVSTM_OMAP_H

#include "base.h"

typedef struct mvstm_omap mvstm_omap;

/**
 * mvstm_omap_new - make an empty ordered map
 *
 * The call is no part of any open transaction.
 *
 * Return: the map, or NULL with errno set as by mvstm_self().
 *
 * Progress: as mvstm_self() on a thread's first call; lock-free after that.
 */
MVSTM_API mvstm_omap *mvstm_omap_new(void);

/**
 * mvstm_omap_free - release an ordered map and its keys
 *
 * Every transaction that used the map must have ended, and none may be asleep on it. Others may be
 * open, the caller's too, but the call is no part of them: from a body, use mvstm_on_commit(). NULL
 * is ignored.
 *
 * Progress: as mvstm_omap_new(). If the thread can get no handle, as mvstm_quiesce().
 */
MVSTM_API void mvstm_omap_free(mvstm_omap *map);

/**
 * mvstm_omap_get - look a key up
 *
 * Stores the key's value in `value`, unless that is NULL. A miss is a read too: it is validated at
 * MVSTM_SERIALIZABLE, and a body that retries after it wakes when the key is added.
 *
 * Return: MVSTM_OK; MVSTM_NOTFOUND; or MVSTM_EINVAL if `map` is NULL, `key` is NULL while `len` is
 * not 0, or no transaction is open.
 *
 * Progress: as mvstm_read().
 */
MVSTM_API int mvstm_omap_get(mvstm_tx *tx, mvstm_omap *map, const void *key, size_t len,
                             mvstm_word *value);

/**
 * mvstm_omap_put - add a key, or replace its value
 *
 * The key is copied.
 *
 * Return: MVSTM_OK; MVSTM_ENOMEM; MVSTM_EINVAL as for mvstm_omap_get(), or if the transaction is
 * read-only; or the code of an earlier failed call. A failure is remembered like that of
 * mvstm_write().
 *
 * Progress: lock-free.
 */
MVSTM_API int mvstm_omap_put(mvstm_tx *tx, mvstm_omap *map, const void *key, size_t len,
                             mvstm_word value);

/**
 * mvstm_omap_remove - remove a key
 *
 * If the key is absent the call is a read, like a miss of mvstm_omap_get(), and a read-only
 * transaction may make it.
 *
 * Return: as mvstm_omap_put(), or MVSTM_NOTFOUND, which does not spoil the transaction.
 *
 * Progress: lock-free.
 */
MVSTM_API int mvstm_omap_remove(mvstm_tx *tx, mvstm_omap *map, const void *key, size_t len);

/**
 * mvstm_omap_ensure - make the commit depend on a key
 *
 * As mvstm_ensure() for a var: the commit conflicts if another transaction has added, replaced or
 * removed the key since mvstm_begin(). If the key is absent, and at MVSTM_READ_COMMITTED, so may a
 * key that is added or removed nearby.
 *
 * Return: MVSTM_OK; MVSTM_ENOMEM; MVSTM_EINVAL as for mvstm_omap_get(); or the code of an earlier
 * failed call. A failure is remembered like that of mvstm_write().
 *
 * Progress: lock-free.
 */
MVSTM_API int mvstm_omap_ensure(mvstm_tx *tx, mvstm_omap *map, const void *key, size_t len);

/**
 * mvstm_omap_range - visit the keys of a range in order
 *
 * Calls `visit` for each key that is at least `from` and less than `to`. NULL leaves that end open.
 * The key that `visit` is given stays valid until the transaction ends. At every level the whole
 * walk, with the visitor's own reads, sees one snapshot. At MVSTM_SERIALIZABLE a writer conflicts
 * if a key is added, changed or removed in the part of the range that it walked.
 *
 * The visitor may change the map: each step goes to the least key that is then greater than the
 * last. Like a body, it may not end the transaction.
 *
 * Return: MVSTM_OK; the visitor's first other result; or MVSTM_EINVAL if `map` or `visit` is NULL
 * or no transaction is open.
 *
 * Progress: as mvstm_read().
 */
MVSTM_API int mvstm_omap_range(mvstm_tx *tx, mvstm_omap *map, const void *from, size_t from_len,
                               const void *to, size_t to_len, mvstm_visitor *visit, void *arg);

#ifdef MVSTM__SITES
#define mvstm_omap_new() MVSTM__AT(mvstm_omap_new, ())
#define mvstm_omap_free(...) MVSTM__AT(mvstm_omap_free, (__VA_ARGS__))
#define mvstm_omap_get(...) MVSTM__AT(mvstm_omap_get, (__VA_ARGS__))
#define mvstm_omap_put(...) MVSTM__AT(mvstm_omap_put, (__VA_ARGS__))
#define mvstm_omap_remove(...) MVSTM__AT(mvstm_omap_remove, (__VA_ARGS__))
#define mvstm_omap_ensure(...) MVSTM__AT(mvstm_omap_ensure, (__VA_ARGS__))
#define mvstm_omap_range(...) MVSTM__AT(mvstm_omap_range, (__VA_ARGS__))
#endif

#endif
