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

#include "check.h"

typedef struct mvstm_omap mvstm_omap;

/*
 * A place in an ordered map: a key, and the value that it had when the cursor came to it. The
 * cursor and its key are valid until the transaction ends. It may be copied, and needs no release.
 */
typedef struct mvstm_cursor {
    const void *key;
    size_t len;
    mvstm_word value;
    mvstm_omap *mvstm__map; /* this and the rest are private */
    const void *mvstm__leaf;
    uint64_t mvstm__snapshot;
    uint64_t mvstm__index;
    uint64_t mvstm__reserved;
} mvstm_cursor;

/* The key of an integer. */
typedef struct mvstm_number_key {
    unsigned char bytes[8];
} mvstm_number_key;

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
 * mvstm_omap_free - release an ordered map
 *
 * No transaction that begins from now on may use the map, and none may be asleep on it. One whose
 * snapshot is from before the last commit, but not from before the map, may go on using it, and it
 * is released when the last of those ends; so it may be unlinked, and then freed from
 * mvstm_on_commit(). Any other that used it must be over. The caller does not wait. NULL is
 * ignored.
 *
 * The call is no part of any transaction: in one, use mvstm_omap_destroy().
 *
 * Progress: may block. With no transaction open it may run the hooks of mvstm_retire() that are
 * due.
 */
MVSTM_API void mvstm_omap_free(mvstm_omap *map);

/**
 * mvstm_omap_free_with - release an ordered map and its values
 *
 * As mvstm_omap_free(). When the map is released, `release` is called once for each value that is
 * still in the map, unless it is NULL. Like a hook of mvstm_retire(), it runs on some thread and
 * outside any transaction. It may free other containers and run transactions, but may not use this
 * map.
 *
 * Progress: as mvstm_omap_free().
 */
MVSTM_API void mvstm_omap_free_with(mvstm_omap *map, mvstm_releaser *release, void *arg);

/**
 * mvstm_omap_create - make an empty ordered map in a transaction
 *
 * The map can be used at once, and goes again if the transaction or the nested body is undone.
 * Either mvstm_omap_destroy() or mvstm_omap_free() ends it.
 *
 * Return: the map, or NULL if memory is short, the transaction cannot write, or an earlier call has
 * failed. A failure is remembered like that of mvstm_write().
 *
 * Progress: lock-free.
 */
MVSTM_API mvstm_omap *mvstm_omap_create(mvstm_tx *tx);

/**
 * mvstm_omap_destroy - release an ordered map if the transaction commits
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
MVSTM_API int mvstm_omap_destroy(mvstm_tx *tx, mvstm_omap *map);

/**
 * mvstm_omap_destroy_with - release an ordered map and its values if the transaction commits
 *
 * As mvstm_omap_destroy(), with a `release` as for mvstm_omap_free_with().
 *
 * Return: as mvstm_omap_destroy().
 *
 * Progress: lock-free.
 */
MVSTM_API int mvstm_omap_destroy_with(mvstm_tx *tx, mvstm_omap *map, mvstm_releaser *release,
                                      void *arg);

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

/**
 * mvstm_omap_put_if_absent - insert a key unless it is present
 *
 * Reads the key as mvstm_omap_get() does. If it is present, stores its value in `*existing` unless
 * that is NULL, and writes nothing. Otherwise inserts it, and conflicts at every level with another
 * write of the key.
 *
 * Return: as mvstm_omap_put(), or MVSTM_EXISTS, which does not spoil the transaction.
 *
 * Progress: lock-free.
 */
MVSTM_API int mvstm_omap_put_if_absent(mvstm_tx *tx, mvstm_omap *map, const void *key, size_t len,
                                       mvstm_word value, mvstm_word *existing);

/**
 * mvstm_omap_exchange - put a key, and give the value that it had
 *
 * As mvstm_omap_get() into `old` and then mvstm_omap_put(), but it conflicts at every level with
 * another write of the key. Sets `*was_present` to 1 or 0; if 0, `*old` is left alone. Either may
 * be NULL.
 *
 * Return: as mvstm_omap_put().
 *
 * Progress: lock-free.
 */
MVSTM_API int mvstm_omap_exchange(mvstm_tx *tx, mvstm_omap *map, const void *key, size_t len,
                                  mvstm_word value, mvstm_word *old, int *was_present);

/**
 * mvstm_omap_take - remove a key, and give the value that it had
 *
 * As mvstm_omap_remove(), and stores the value in `*old` unless that is NULL. It conflicts at every
 * level with another write of the key, so no two transactions take one value.
 *
 * Return: as mvstm_omap_remove().
 *
 * Progress: lock-free.
 */
MVSTM_API int mvstm_omap_take(mvstm_tx *tx, mvstm_omap *map, const void *key, size_t len,
                              mvstm_word *old);

/**
 * mvstm_omap_size - count the keys
 *
 * Takes constant time, and includes the transaction's own changes. At MVSTM_SERIALIZABLE a writer
 * that calls it conflicts with every insertion and removal, and the same events wake a retry.
 * Otherwise the size makes no two writers conflict.
 *
 * Return: MVSTM_OK, or MVSTM_EINVAL if an argument is NULL or no transaction is open.
 *
 * Progress: as mvstm_read().
 */
MVSTM_API int mvstm_omap_size(mvstm_tx *tx, mvstm_omap *map, size_t *size);

/**
 * mvstm_omap_clear - remove every key
 *
 * As a walk of the whole map that removes each key, in its cost and in its conflicts.
 *
 * Return: as mvstm_omap_put().
 *
 * Progress: lock-free.
 */
MVSTM_API int mvstm_omap_clear(mvstm_tx *tx, mvstm_omap *map);

/**
 * mvstm_omap_get_ptr - look up a key whose value is a pointer
 *
 * Return: as mvstm_omap_get().
 *
 * Progress: as mvstm_omap_get().
 */
MVSTM_API int mvstm_omap_get_ptr(mvstm_tx *tx, mvstm_omap *map, const void *key, size_t len,
                                 void **value);

/**
 * mvstm_omap_put_ptr - put a key whose value is a pointer
 *
 * Return: as mvstm_omap_put().
 *
 * Progress: lock-free.
 */
MVSTM_API int mvstm_omap_put_ptr(mvstm_tx *tx, mvstm_omap *map, const void *key, size_t len,
                                 const void *value);

/**
 * mvstm_omap_range_reverse - visit the keys of a range from the greatest down
 *
 * As mvstm_omap_range(), with the same bounds: `from` is the lower and is included, and `to` is the
 * upper and is not.
 *
 * Return: as mvstm_omap_range().
 *
 * Progress: as mvstm_read().
 */
MVSTM_API int mvstm_omap_range_reverse(mvstm_tx *tx, mvstm_omap *map, const void *from,
                                       size_t from_len, const void *to, size_t to_len,
                                       mvstm_visitor *visit, void *arg);

/**
 * mvstm_omap_first - find the least key
 *
 * Puts the cursor at that key. Like each call that moves a cursor, it reads the key that it finds,
 * and the absence of any between there and where it started, as mvstm_omap_range() would. So at
 * MVSTM_SERIALIZABLE there are no phantoms, and a retry wakes when the answer may have changed.
 *
 * Return: MVSTM_OK; MVSTM_NOTFOUND if there is no such key, which leaves the cursor alone and does
 * not spoil the transaction; or MVSTM_EINVAL for a bad argument, or no open transaction.
 *
 * Progress: as mvstm_read().
 */
MVSTM_API int mvstm_omap_first(mvstm_tx *tx, mvstm_omap *map, mvstm_cursor *cursor);

/**
 * mvstm_omap_last - find the greatest key
 *
 * Return: as mvstm_omap_first().
 *
 * Progress: as mvstm_read().
 */
MVSTM_API int mvstm_omap_last(mvstm_tx *tx, mvstm_omap *map, mvstm_cursor *cursor);

/**
 * mvstm_omap_floor - find the greatest key that is at most a given one
 *
 * Return: as mvstm_omap_first().
 *
 * Progress: as mvstm_read().
 */
MVSTM_API int mvstm_omap_floor(mvstm_tx *tx, mvstm_omap *map, const void *key, size_t len,
                               mvstm_cursor *cursor);

/**
 * mvstm_omap_ceiling - find the least key that is at least a given one
 *
 * Return: as mvstm_omap_first().
 *
 * Progress: as mvstm_read().
 */
MVSTM_API int mvstm_omap_ceiling(mvstm_tx *tx, mvstm_omap *map, const void *key, size_t len,
                                 mvstm_cursor *cursor);

/**
 * mvstm_omap_next - move a cursor to the next greater key
 *
 * The cursor must have been placed in this transaction. The map may have been changed since, and
 * the cursor's own key removed. At MVSTM_READ_COMMITTED each step sees the newest commit.
 *
 * Return: as mvstm_omap_first().
 *
 * Progress: as mvstm_read().
 */
MVSTM_API int mvstm_omap_next(mvstm_tx *tx, mvstm_cursor *cursor);

/**
 * mvstm_omap_previous - move a cursor to the next lesser key
 *
 * As mvstm_omap_next(), in the other direction.
 *
 * Return: as mvstm_omap_first().
 *
 * Progress: as mvstm_read().
 */
MVSTM_API int mvstm_omap_previous(mvstm_tx *tx, mvstm_cursor *cursor);

/**
 * mvstm_uint_key - make the key of an unsigned integer
 *
 * The keys sort as the numbers do. MVSTM_UINT_KEY(number) stands for both the `key` and the `len`
 * of a call, on a map of either kind.
 *
 * Return: the number in 8 bytes, the most significant first.
 *
 * Progress: wait-free.
 */
MVSTM_API mvstm_number_key mvstm_uint_key(uint64_t number);

/**
 * mvstm_int_key - make the key of a signed integer
 *
 * As mvstm_uint_key(), with the negative numbers first. MVSTM_INT_KEY(number) stands for a `key`
 * and its `len`.
 *
 * Return: the key.
 *
 * Progress: wait-free.
 */
MVSTM_API mvstm_number_key mvstm_int_key(int64_t number);

/**
 * mvstm_key_to_uint - read a key that mvstm_uint_key() made
 *
 * Return: its number.
 *
 * Progress: wait-free.
 */
MVSTM_API uint64_t mvstm_key_to_uint(const void *key);

/**
 * mvstm_key_to_int - read a key that mvstm_int_key() made
 *
 * Return: its number.
 *
 * Progress: wait-free.
 */
MVSTM_API int64_t mvstm_key_to_int(const void *key);

#define MVSTM__SIGN_BIT (UINT64_C(1) << 63)

static inline mvstm_number_key mvstm__number_key(uint64_t bits, int is_signed)
{
    const uint64_t swapped = __builtin_bswap64(is_signed ? bits ^ MVSTM__SIGN_BIT : bits);
    mvstm_number_key key;

    __builtin_memcpy(key.bytes, &swapped, sizeof key.bytes);
    mvstm__check_integer_key(key.bytes, is_signed);
    return key;
}

static inline mvstm_number_key mvstm__int_key(int64_t number)
{
    return mvstm__number_key(MVSTM__INTEGER(uint64_t, number), 1);
}

static inline uint64_t mvstm__key_to_uint(const void *key)
{
    uint64_t swapped;

    __builtin_memcpy(&swapped, key, sizeof swapped);
    return __builtin_bswap64(swapped);
}

static inline int64_t mvstm__key_to_int(const void *key)
{
    return MVSTM__INTEGER(int64_t, mvstm__key_to_uint(key) ^ MVSTM__SIGN_BIT);
}

#define mvstm_uint_key(...) mvstm__number_key(__VA_ARGS__, 0)
#define mvstm_int_key(...) mvstm__int_key(__VA_ARGS__)
#define mvstm_key_to_uint(...) mvstm__key_to_uint(__VA_ARGS__)
#define mvstm_key_to_int(...) mvstm__key_to_int(__VA_ARGS__)

/* The bytes last until the end of the statement, which is long enough for any call. */
#define MVSTM_UINT_KEY(number) mvstm_uint_key(number).bytes, sizeof(mvstm_number_key)
#define MVSTM_INT_KEY(number) mvstm_int_key(number).bytes, sizeof(mvstm_number_key)

#ifdef MVSTM__SITES
#define mvstm_omap_new() MVSTM__AT(mvstm_omap_new, ())
#define mvstm_omap_free(...) MVSTM__AT(mvstm_omap_free, (__VA_ARGS__))
#define mvstm_omap_free_with(...) MVSTM__AT(mvstm_omap_free_with, (__VA_ARGS__))
#define mvstm_omap_create(...) MVSTM__AT(mvstm_omap_create, (__VA_ARGS__))
#define mvstm_omap_destroy(...) MVSTM__AT(mvstm_omap_destroy, (__VA_ARGS__))
#define mvstm_omap_destroy_with(...) MVSTM__AT(mvstm_omap_destroy_with, (__VA_ARGS__))
#define mvstm_omap_get(...) MVSTM__AT(mvstm_omap_get, (__VA_ARGS__))
#define mvstm_omap_put(...) MVSTM__AT(mvstm_omap_put, (__VA_ARGS__))
#define mvstm_omap_remove(...) MVSTM__AT(mvstm_omap_remove, (__VA_ARGS__))
#define mvstm_omap_ensure(...) MVSTM__AT(mvstm_omap_ensure, (__VA_ARGS__))
#define mvstm_omap_range(...) MVSTM__AT(mvstm_omap_range, (__VA_ARGS__))
#define mvstm_omap_put_if_absent(...) MVSTM__AT(mvstm_omap_put_if_absent, (__VA_ARGS__))
#define mvstm_omap_exchange(...) MVSTM__AT(mvstm_omap_exchange, (__VA_ARGS__))
#define mvstm_omap_take(...) MVSTM__AT(mvstm_omap_take, (__VA_ARGS__))
#define mvstm_omap_size(...) MVSTM__AT(mvstm_omap_size, (__VA_ARGS__))
#define mvstm_omap_clear(...) MVSTM__AT(mvstm_omap_clear, (__VA_ARGS__))
#define mvstm_omap_get_ptr(...) MVSTM__AT(mvstm_omap_get_ptr, (__VA_ARGS__))
#define mvstm_omap_put_ptr(...) MVSTM__AT(mvstm_omap_put_ptr, (__VA_ARGS__))
#define mvstm_omap_range_reverse(...) MVSTM__AT(mvstm_omap_range_reverse, (__VA_ARGS__))
#define mvstm_omap_first(...) MVSTM__AT(mvstm_omap_first, (__VA_ARGS__))
#define mvstm_omap_last(...) MVSTM__AT(mvstm_omap_last, (__VA_ARGS__))
#define mvstm_omap_floor(...) MVSTM__AT(mvstm_omap_floor, (__VA_ARGS__))
#define mvstm_omap_ceiling(...) MVSTM__AT(mvstm_omap_ceiling, (__VA_ARGS__))
#define mvstm_omap_next(...) MVSTM__AT(mvstm_omap_next, (__VA_ARGS__))
#define mvstm_omap_previous(...) MVSTM__AT(mvstm_omap_previous, (__VA_ARGS__))
#endif

#endif
