/* The ordered map's calls on single keys; omap_node.h has the design. */
#include "containers/change.h"
#include "containers/omap_change.h"

static const char bad_arguments[] = "a NULL ordered map, or a NULL key that has a length";

static bool are_valid(const mvstm_omap *map, const void *key, size_t len)
{
    return map && (key || len == 0);
}

/* Makes the transaction depend on the key, or on its absence. `value` may be NULL. */
static struct entry *look_up(mvstm_tx *tx, mvstm_omap *map, struct key key, struct path *path,
                             mvstm_word *value)
{
    struct entry *entry = path_find(tx, map, key, path);

    life_watch(tx, &map->sized.life);
    RECORD(key_use, tx->slot, map, entry ? RECORD_KEY_FOUND : RECORD_KEY_ABSENT, key.bytes,
           key.length);
    if (!entry) {
        path_read(tx, path);
        return NULL;
    }
    structure_mark(tx, false);
    const mvstm_word word = mvstm_read(tx, &entry->value);
    structure_mark(tx, true);
    if (value)
        *value = word;
    return entry;
}

static NOINLINE int get(mvstm_tx *tx, mvstm_omap *map, const void *key, size_t len,
                        mvstm_word *value)
{
    struct path path;

    if (!tx_is_open(tx))
        return transaction_misuse(tx, "mvstm_omap_get with no transaction open");
    if (!are_valid(map, key, len))
        return transaction_misuse(tx, bad_arguments);

    const bool took_hold = structure_enter(tx);
    const bool found = look_up(tx, map, (struct key){key, len}, &path, value);
    structure_leave(tx, took_hold);
    return found ? MVSTM_OK : MVSTM_NOTFOUND;
}

int mvstm_omap_get(mvstm_tx *tx, mvstm_omap *map, const void *key, size_t len, mvstm_word *value)
{
    struct path path;
    struct entry *entry = NULL;

    if (unlikely(!tx || !map || !key || !value) ||
        !path_try_find(tx, map, (struct key){key, len}, &path, &entry))
        return get(tx, map, key, len, value);
    if (entry)
        *value = mvstm_read(tx, &entry->value);
    else
        path_read(tx, &path);
    life_watch(tx, &map->sized.life);
    return entry ? MVSTM_OK : MVSTM_NOTFOUND;
}

static void update(mvstm_tx *tx, const struct path *path, struct entry *entry, mvstm_word value)
{
    /* At these levels the write would not conflict with a removal, and would be lost with it. */
    if (unlikely(tx->state & MOVING_LEVELS))
        path_ensure(tx, path);
    structure_mark(tx, false);
    mvstm_write(tx, &entry->value, value);
}

static int check_change(mvstm_tx *tx, const mvstm_omap *map, const void *key, size_t len)
{
    const int result = structure_check_writable(tx);
    return result != MVSTM_OK || are_valid(map, key, len) ? result
                                                          : transaction_refuse(tx, bad_arguments);
}

static int put_key(mvstm_tx *tx, mvstm_omap *map, struct key key, struct put put)
{
    const bool reads = put.kind != PUT_BLINDLY;
    struct path path;
    struct entry *entry =
        reads ? look_up(tx, map, key, &path, put.old) : path_find(tx, map, key, &path);

    if (put.was_present)
        *put.was_present = entry != NULL;
    if (entry && put.kind == PUT_IF_ABSENT)
        return MVSTM_EXISTS;
    if (entry)
        update(tx, &path, entry, put.value);
    else
        omap_insert(tx, &path, key, put.value);
    if (entry && reads && (tx->state & MOVING_LEVELS))
        mvstm_ensure(tx, &entry->value);
    RECORD(key_use, tx->slot, map, entry ? RECORD_KEY_UPDATED : RECORD_KEY_INSERTED, key.bytes,
           key.length);
    return tx->error;
}

static int put(mvstm_tx *tx, mvstm_omap *map, const void *key, size_t len, struct put put)
{
    int result = check_change(tx, map, key, len);
    if (result != MVSTM_OK)
        return result;

    const bool took_hold = structure_enter(tx);
    result = put_key(tx, map, (struct key){key, len}, put);
    structure_leave(tx, took_hold);
    return result;
}

int mvstm_omap_put(mvstm_tx *tx, mvstm_omap *map, const void *key, size_t len, mvstm_word value)
{
    return put(tx, map, key, len, (struct put){PUT_BLINDLY, value, NULL, NULL});
}

int mvstm_omap_put_if_absent(mvstm_tx *tx, mvstm_omap *map, const void *key, size_t len,
                             mvstm_word value, mvstm_word *existing)
{
    return put(tx, map, key, len, (struct put){PUT_IF_ABSENT, value, existing, NULL});
}

int mvstm_omap_exchange(mvstm_tx *tx, mvstm_omap *map, const void *key, size_t len,
                        mvstm_word value, mvstm_word *old, int *was_present)
{
    return put(tx, map, key, len, (struct put){PUT_EXCHANGING, value, old, was_present});
}

static int remove_found(mvstm_tx *tx, const struct path *path, struct entry *entry,
                        mvstm_word value)
{
    if (structure_check_writable(tx) != MVSTM_OK)
        return tx->error;
    structure_mark(tx, false);
    /* Whoever found the key depends on this var alone. */
    mvstm_write(tx, &entry->value, value);
    /* At these levels that does not conflict, and a later mvstm_omap_ensure() cannot find it. */
    if (unlikely(tx->state & MOVING_LEVELS))
        mvstm_ensure(tx, &entry->value);
    structure_mark(tx, true);
    RECORD(key_use, tx->slot, path->map, RECORD_KEY_REMOVED, entry->bytes, entry->length);
    omap_erase(tx, path, entry);
    return tx->error;
}

int mvstm_omap_take(mvstm_tx *tx, mvstm_omap *map, const void *key, size_t len, mvstm_word *old)
{
    struct path path;
    mvstm_word value;

    if (!tx_is_open(tx))
        return transaction_misuse(tx, "a removal from an ordered map with no transaction open");
    if (!are_valid(map, key, len))
        return transaction_refuse(tx, bad_arguments);

    const bool took_hold = structure_enter(tx);
    struct entry *entry = look_up(tx, map, (struct key){key, len}, &path, &value);
    const int result = entry ? remove_found(tx, &path, entry, value) : MVSTM_NOTFOUND;
    structure_leave(tx, took_hold);
    if (entry && old)
        *old = value;
    return result;
}

int mvstm_omap_remove(mvstm_tx *tx, mvstm_omap *map, const void *key, size_t len)
{
    return mvstm_omap_take(tx, map, key, len, NULL);
}

int mvstm_omap_ensure(mvstm_tx *tx, mvstm_omap *map, const void *key, size_t len)
{
    struct path path;

    if (!tx_is_open(tx))
        return transaction_misuse(tx, "mvstm_omap_ensure with no transaction open");
    if (!are_valid(map, key, len))
        return transaction_refuse(tx, bad_arguments);
    if (tx->state & MVSTM_READ_ONLY)
        return tx->error;

    const bool took_hold = structure_enter(tx);
    const struct entry *entry = path_find(tx, map, (struct key){key, len}, &path);
    /* At these levels the entry may be newer than the begin, which its var does not show. */
    if (!entry || (tx->state & MOVING_LEVELS))
        path_ensure(tx, &path);
    structure_leave(tx, took_hold);
    if (entry)
        mvstm_ensure(tx, &entry->value);
    return tx->error;
}

int mvstm_omap_size(mvstm_tx *tx, mvstm_omap *map, size_t *size)
{
    return size_read(tx, (struct sized *)map, size);
}

/* False once the map is empty, which the transaction has then read. */
static bool remove_last(mvstm_tx *tx, mvstm_omap *map)
{
    struct path path;

    path_start(tx, map, BACKWARD, &path);
    struct step *step = path_leaf(&path);
    if (!step->node) {
        RECORD(whole_read, tx->slot, map);
        return false;
    }
    return remove_found(tx, &path, step->node->entries[--step->index], 0) == MVSTM_OK;
}

int mvstm_omap_clear(mvstm_tx *tx, mvstm_omap *map)
{
    const int result = check_change(tx, map, NULL, 0);
    if (result != MVSTM_OK)
        return result;

    const bool took_hold = structure_enter(tx);
    while (remove_last(tx, map))
        continue;
    structure_leave(tx, took_hold);
    return tx->error;
}
