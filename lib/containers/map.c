/*
 * The transactional calls of the hash map: each finds a key's entry, makes sure that it will last
 * as long as the transaction refers to it (map_entry.h), and reads or writes its vars.
 */
#include "containers/change.h"
#include "containers/map_count.h"
#include "containers/map_find.h"
#include "containers/map_hash.h"
#include "containers/map_walk.h"

/* A miss matters later if it is validated, or if a body can retry or be nested. */
#define MISSES_MATTER (MVSTM_SERIALIZABLE | TX_IN_BODY)

/* Or the compiler would call the hash function. */
#define FLATTEN __attribute__((flatten))

static bool is_valid(const mvstm_map *map, const void *key, size_t len)
{
    return map && (key || len == 0) && len <= LONGEST_KEY;
}

static struct map_key key_in(const mvstm_map *map, const void *key, size_t len)
{
    const void *bytes = key ? key : "";
    return (struct map_key){bytes, len, map_hash(map, bytes, len)};
}

/* For the common cases of a get and a put, in which the key is present with a value in place that
 * is not 0. With so few instructions, the processor overlaps the cache misses of one call with the
 * next's. Each is compiled twice, as a short key then needs hardly any register saved. */
static ALWAYS_INLINE struct map_entry *glance(const mvstm_tx *tx, const mvstm_map *map,
                                              const void *key, size_t len)
{
    if (IS_RECORDED || unlikely(!tx_is_open(tx) || !map || !key || len > LONGEST_KEY))
        return NULL;
    return map_glance(tx, map, &(struct map_key){key, len, map_hash(map, key, len)});
}

/* Gives an absent key a var to be read. Without memory for one, the read covers too much. */
static void read_miss(mvstm_tx *tx, mvstm_map *map, const struct map_key *key)
{
    RECORD(key_use, tx->slot, map, RECORD_KEY_ABSENT, key->bytes, key->len);
    if (!tx_logs_reads(tx) || !(tx->state & MISSES_MATTER))
        return;

    const struct map_entry *entry = map_obtain(tx, map, key);
    if (entry)
        mvstm_read(tx, &entry->value);
    else
        structure_depend_on_sum(tx, &map->insertions);
}

/* The entry is one that the transaction sees present. `value` may be NULL. */
static void read_value(mvstm_tx *tx, const mvstm_map *map, const struct map_entry *entry,
                       mvstm_word *value)
{
    (void)map;
    structure_mark(tx, false);
    const mvstm_word word = mvstm_read(tx, &entry->value);
    structure_mark(tx, true);
    RECORD(key_use, tx->slot, map, RECORD_KEY_FOUND, entry_key_of(entry).bytes,
           entry_key_of(entry).len);
    if (value)
        *value = word;
}

/* Makes the transaction depend on the key, or on its absence. */
static struct map_entry *look_up(mvstm_tx *tx, mvstm_map *map, const struct map_key *key,
                                 mvstm_word *value)
{
    struct map_entry *entry = map_find(tx, map, key);

    life_watch(tx, &map->sized.life);
    if (entry)
        read_value(tx, map, entry, value);
    else
        read_miss(tx, map, key);
    return entry;
}

static NOINLINE int get(mvstm_tx *tx, mvstm_map *map, const void *key, size_t len,
                        mvstm_word *value)
{
    if (!tx_is_open(tx))
        return transaction_misuse(tx, "mvstm_map_get with no transaction open");
    if (!is_valid(map, key, len))
        return transaction_misuse(tx, "mvstm_map_get with a NULL map or a bad key");

    const struct map_key sought = key_in(map, key, len);
    const bool took_hold = structure_enter(tx);
    const bool is_found = look_up(tx, map, &sought, value);
    structure_leave(tx, took_hold);
    return is_found ? MVSTM_OK : MVSTM_NOTFOUND;
}

static NOINLINE int found_in_body(mvstm_tx *tx, const mvstm_map *map)
{
    life_watch(tx, &map->sized.life);
    return MVSTM_OK;
}

static ALWAYS_INLINE int get_quickly(mvstm_tx *tx, mvstm_map *map, const void *key, size_t len,
                                     mvstm_word *value)
{
    const struct map_entry *entry = glance(tx, map, key, len);

    if (likely(entry && value)) {
        const struct version version = var_load(&entry->value);
        if (likely(version.value != 0 &&
                   mvstm__try_read(&tx->front, var_location(&entry->value), version.stamp))) {
            *value = version.value;
            return unlikely(tx->state & TX_IN_BODY) ? found_in_body(tx, map) : MVSTM_OK;
        }
    }
    return get(tx, map, key, len, value);
}

static NOINLINE int get_any_length(mvstm_tx *tx, mvstm_map *map, const void *key, size_t len,
                                   mvstm_word *value)
{
    return get_quickly(tx, map, key, len, value);
}

FLATTEN int mvstm_map_get(mvstm_tx *tx, mvstm_map *map, const void *key, size_t len,
                          mvstm_word *value)
{
    return key_is_short(len) ? get_quickly(tx, map, key, len, value)
                             : get_any_length(tx, map, key, len, value);
}

static int check_change(mvstm_tx *tx, const mvstm_map *map, const void *key, size_t len)
{
    const int result = access_check_writable(tx);
    if (result != MVSTM_OK || is_valid(map, key, len))
        return result;
    return transaction_refuse(tx, "a write to a NULL map, or with a bad key");
}

/* What a call is to do to a key. */
struct write {
    struct map_entry *seen; /* its entry, if the transaction sees it present */
    bool is_removal;
    bool is_ensured;
    mvstm_word value;
};

/* Where writes do not conflict, any of them may turn out to insert. */
static struct map_entry *entry_to_write(mvstm_tx *tx, mvstm_map *map, const struct map_key *key,
                                        struct write write)
{
    if (write.is_removal && !map_keep_for_removal(tx, map, write.seen))
        return NULL;
    return write.seen && (write.is_removal || !(tx->state & MOVING_LEVELS))
               ? write.seen
               : map_obtain(tx, map, key);
}

/* Relaxed: it only saves work. */
static void move_walk_start(mvstm_tx *tx, mvstm_map *map, uint64_t hash)
{
    if (atomic_load_explicit(&map->has_stopped_walks, memory_order_relaxed))
        mvstm_add(tx, &map->walk_start,
                  (int64_t)(hash - structure_glance_unrecorded(tx, &map->walk_start)));
}

/* Where writes conflict, the commit will find the var as the transaction sees it. */
static void write_zero(mvstm_tx *tx, struct map_entry *entry, bool is_present)
{
    if ((tx->state & MOVING_LEVELS) ||
        structure_glance_unrecorded(tx, &entry->holds_zero) != is_present)
        mvstm_write(tx, &entry->holds_zero, is_present);
}

/* Its result is that of this call alone, although the transaction remembers its first failure. */
static int write_key(mvstm_tx *tx, mvstm_map *map, const struct map_key *key, struct write write)
{
    struct map_entry *entry = entry_to_write(tx, map, key, write);
    if (!entry)
        return tx_fail(tx, MVSTM_ENOMEM);

    const int earlier_error = tx->error;
    tx->error = MVSTM_OK;
    if (tx->state & MOVING_LEVELS)
        count_assume(tx, map, entry, write.seen);
    if (write.is_removal || !write.seen)
        count_change(tx, map, write.is_removal ? -1 : 1);
    if (write.is_removal)
        move_walk_start(tx, map, key->hash);
    if (write.value == 0)
        write_zero(tx, entry, !write.is_removal);
    structure_mark(tx, false);
    if (write.is_ensured && (tx->state & MOVING_LEVELS))
        mvstm_ensure(tx, &entry->value);
    if (tx->error == MVSTM_OK)
        mvstm_write(tx, &entry->value, write.value);
    structure_mark(tx, true);
    RECORD(key_use, tx->slot, map,
           write.is_removal ? RECORD_KEY_REMOVED
           : write.seen     ? RECORD_KEY_UPDATED
                            : RECORD_KEY_INSERTED,
           key->bytes, key->len);

    const int result = tx->error;
    if (earlier_error != MVSTM_OK)
        tx->error = earlier_error;
    return result;
}

static int put_key(mvstm_tx *tx, mvstm_map *map, const struct map_key *key, struct put put)
{
    const bool reads = put.kind != PUT_BLINDLY;
    struct map_entry *seen = reads ? look_up(tx, map, key, put.old) : map_find(tx, map, key);

    if (put.was_present)
        *put.was_present = seen != NULL;
    if (seen && put.kind == PUT_IF_ABSENT)
        return MVSTM_EXISTS;
    return write_key(tx, map, key, (struct write){seen, false, reads, put.value});
}

static NOINLINE int put(mvstm_tx *tx, mvstm_map *map, const void *key, size_t len, struct put put)
{
    int result = check_change(tx, map, key, len);
    if (unlikely(result != MVSTM_OK))
        return result;

    const struct map_key sought = key_in(map, key, len);
    const bool took_hold = structure_enter(tx);
    result = put_key(tx, map, &sought, put);
    structure_leave(tx, took_hold);
    return result;
}

static NOINLINE int put_blindly(mvstm_tx *tx, mvstm_map *map, const void *key, size_t len,
                                mvstm_word value)
{
    return put(tx, map, key, len, (struct put){PUT_BLINDLY, value, NULL, NULL});
}

static ALWAYS_INLINE int put_quickly(mvstm_tx *tx, mvstm_map *map, const void *key, size_t len,
                                     mvstm_word value)
{
    const struct map_entry *entry = glance(tx, map, key, len);

    /* The first write of a key that is present, by a transaction that may write inline. */
    if (likely(entry && value != 0)) {
        ck_pr_rfo(&entry->value);
        const struct version version = var_load(&entry->value);
        if (likely(
                version.value != 0 && version.stamp < tx->front.logged_limit &&
                mvstm__try_write(&tx->front.writes, var_location(&entry->value), value, ALL_BYTES)))
            return MVSTM_OK;
    }
    return put_blindly(tx, map, key, len, value);
}

static NOINLINE int put_any_length(mvstm_tx *tx, mvstm_map *map, const void *key, size_t len,
                                   mvstm_word value)
{
    return put_quickly(tx, map, key, len, value);
}

FLATTEN int mvstm_map_put(mvstm_tx *tx, mvstm_map *map, const void *key, size_t len,
                          mvstm_word value)
{
    return key_is_short(len) ? put_quickly(tx, map, key, len, value)
                             : put_any_length(tx, map, key, len, value);
}

int mvstm_map_put_if_absent(mvstm_tx *tx, mvstm_map *map, const void *key, size_t len,
                            mvstm_word value, mvstm_word *existing)
{
    return put(tx, map, key, len, (struct put){PUT_IF_ABSENT, value, existing, NULL});
}

int mvstm_map_exchange(mvstm_tx *tx, mvstm_map *map, const void *key, size_t len, mvstm_word value,
                       mvstm_word *old, int *was_present)
{
    return put(tx, map, key, len, (struct put){PUT_EXCHANGING, value, old, was_present});
}

static int remove_key(mvstm_tx *tx, mvstm_map *map, const void *key, size_t len, mvstm_word *old,
                      bool is_ensured)
{
    /* Removing an absent key is a read, which a read-only transaction may make too. */
    if (unlikely(!tx_is_open(tx) || !is_valid(map, key, len)))
        return check_change(tx, map, key, len);

    const struct map_key sought = key_in(map, key, len);
    const bool took_hold = structure_enter(tx);
    struct map_entry *seen = look_up(tx, map, &sought, old);
    int result = seen ? access_check_writable(tx) : MVSTM_NOTFOUND;

    if (result == MVSTM_OK)
        result = write_key(tx, map, &sought, (struct write){seen, true, is_ensured, 0});
    structure_leave(tx, took_hold);
    return result;
}

int mvstm_map_remove(mvstm_tx *tx, mvstm_map *map, const void *key, size_t len)
{
    return remove_key(tx, map, key, len, NULL, false);
}

int mvstm_map_take(mvstm_tx *tx, mvstm_map *map, const void *key, size_t len, mvstm_word *old)
{
    return remove_key(tx, map, key, len, old, true);
}

int mvstm_map_ensure(mvstm_tx *tx, mvstm_map *map, const void *key, size_t len)
{
    if (!tx_is_open(tx))
        return transaction_misuse(tx, "mvstm_map_ensure with no transaction open");
    if (!is_valid(map, key, len))
        return transaction_refuse(tx, "mvstm_map_ensure with a NULL map or a bad key");
    if (tx->state & MVSTM_READ_ONLY)
        return MVSTM_OK;

    const struct map_key sought = key_in(map, key, len);
    const bool took_hold = structure_enter(tx);
    const struct map_entry *entry = map_find(tx, map, &sought);

    if (!entry)
        entry = map_obtain(tx, map, &sought);
    structure_leave(tx, took_hold);
    return entry ? mvstm_ensure(tx, &entry->value) : tx_fail(tx, MVSTM_ENOMEM);
}

int mvstm_map_size(mvstm_tx *tx, mvstm_map *map, size_t *size)
{
    return size_read(tx, (struct sized *)map, size);
}

static int visit_all(mvstm_tx *tx, mvstm_map *map, mvstm_visitor *visitor, void *arg)
{
    struct map_walk walk = {tx, map, structure_glance_unrecorded(tx, &map->walk_start), NULL};

    for (const struct map_entry *entry; (entry = map_walk_next(&walk));) {
        mvstm_word value;
        read_value(tx, map, entry, &value);
        structure_mark(tx, false);
        const struct map_key key = entry_key_of(entry);
        const int result = visitor(tx, key.bytes, key.len, value, arg);
        if (result == MVSTM_OK)
            continue;
        /* Relaxed: see move_walk_start(). */
        if (!atomic_load_explicit(&map->has_stopped_walks, memory_order_relaxed))
            atomic_store_explicit(&map->has_stopped_walks, true, memory_order_relaxed);
        return result;
    }
    RECORD(whole_read, tx->slot, map);
    return MVSTM_OK;
}

int mvstm_map_each(mvstm_tx *tx, mvstm_map *map, mvstm_visitor *visitor, void *arg)
{
    if (!tx_is_open(tx))
        return transaction_misuse(tx, "mvstm_map_each with no transaction open");
    if (!map || !visitor)
        return transaction_misuse(tx, "mvstm_map_each with a NULL map or visitor");

    life_watch(tx, &map->sized.life);
    const struct walk_scope scope __attribute__((cleanup(walk_leave))) = walk_enter(tx);
    if (scope.was_in_body || (tx->state & MVSTM_SERIALIZABLE))
        structure_depend_on_sum(tx, &map->insertions);
    return visit_all(tx, map, visitor, arg);
}

static int remove_visited(mvstm_tx *tx, const void *key, size_t len, mvstm_word value, void *map)
{
    (void)value;
    return mvstm_map_remove(tx, map, key, len);
}

int mvstm_map_clear(mvstm_tx *tx, mvstm_map *map)
{
    const int result = check_change(tx, map, NULL, 0);
    return result == MVSTM_OK ? mvstm_map_each(tx, map, remove_visited, map) : result;
}
