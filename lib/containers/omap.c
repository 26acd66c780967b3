/* The ordered map's calls on single keys, and its life; omap_node.h has the design. */
#include "containers/omap_change.h"

static const char bad_arguments[] = "a NULL ordered map, or a NULL key that has a length";

static bool are_valid(const mvstm_omap *map, const void *key, size_t len)
{
    return map && (key || len == 0);
}

/* Makes the transaction depend on the key, or on its absence. */
static struct entry *look_up(mvstm_tx *tx, mvstm_omap *map, struct key key, struct path *path,
                             mvstm_word *value)
{
    struct entry *entry = path_find(tx, map, key, path);

    RECORD(key_use, tx->slot, map, entry ? RECORD_KEY_FOUND : RECORD_KEY_ABSENT, key.bytes,
           key.length);
    if (!entry) {
        path_read(tx, path);
        return NULL;
    }
    structure_mark(tx, false);
    *value = mvstm_read(tx, &entry->value);
    return entry;
}

int mvstm_omap_get(mvstm_tx *tx, mvstm_omap *map, const void *key, size_t len, mvstm_word *value)
{
    struct path path;
    mvstm_word unwanted;

    if (!tx_is_open(tx))
        return transaction_misuse(tx, "mvstm_omap_get with no transaction open");
    if (!are_valid(map, key, len))
        return transaction_misuse(tx, bad_arguments);

    const bool took_hold = structure_enter(tx);
    const bool found = look_up(tx, map, (struct key){key, len}, &path, value ? value : &unwanted);
    structure_leave(tx, took_hold);
    return found ? MVSTM_OK : MVSTM_NOTFOUND;
}

static void update(mvstm_tx *tx, const struct path *path, struct entry *entry, mvstm_word value)
{
    /* At these levels the write would not conflict with a removal, and would be lost with it. */
    if (unlikely(tx->state & MOVING_LEVELS))
        path_ensure(tx, path);
    structure_mark(tx, false);
    mvstm_write(tx, &entry->value, value);
}

int mvstm_omap_put(mvstm_tx *tx, mvstm_omap *map, const void *key, size_t len, mvstm_word value)
{
    const int result = structure_check_writable(tx);
    struct path path;

    if (result != MVSTM_OK)
        return result;
    if (!are_valid(map, key, len))
        return transaction_refuse(tx, bad_arguments);

    const bool took_hold = structure_enter(tx);
    struct entry *entry = path_find(tx, map, (struct key){key, len}, &path);
    if (entry)
        update(tx, &path, entry, value);
    else
        omap_insert(tx, &path, (struct key){key, len}, value);
    RECORD(key_use, tx->slot, map, entry ? RECORD_KEY_UPDATED : RECORD_KEY_INSERTED, key, len);
    structure_leave(tx, took_hold);
    return tx->error;
}

static int remove_key(mvstm_tx *tx, mvstm_omap *map, struct key key)
{
    struct path path;
    mvstm_word value;
    struct entry *entry = look_up(tx, map, key, &path, &value);

    if (!entry)
        return MVSTM_NOTFOUND;
    if (structure_check_writable(tx) != MVSTM_OK)
        return tx->error;
    /* Whoever found the key depends on this var alone. */
    mvstm_write(tx, &entry->value, value);
    /* At these levels that does not conflict, and a later mvstm_omap_ensure() cannot find it. */
    if (unlikely(tx->state & MOVING_LEVELS))
        mvstm_ensure(tx, &entry->value);
    structure_mark(tx, true);
    RECORD(key_use, tx->slot, map, RECORD_KEY_REMOVED, key.bytes, key.length);
    omap_erase(tx, &path, entry);
    return tx->error;
}

int mvstm_omap_remove(mvstm_tx *tx, mvstm_omap *map, const void *key, size_t len)
{
    if (!tx_is_open(tx))
        return transaction_misuse(tx, "mvstm_omap_remove with no transaction open");
    if (!are_valid(map, key, len))
        return transaction_refuse(tx, bad_arguments);

    const bool took_hold = structure_enter(tx);
    const int result = remove_key(tx, map, (struct key){key, len});
    structure_leave(tx, took_hold);
    return result;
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

mvstm_omap *mvstm_omap_new(void)
{
    return structure_new(sizeof(mvstm_omap));
}

static void release_tree(struct teardown teardown, struct node *node)
{
    for (unsigned i = 0; i < node->count; i++)
        __builtin_prefetch(node->entries[i]);
    for (unsigned i = 0; i < node->count; i++)
        teardown_release(teardown, node->entries[i], entry_size(node->entries[i]->length));
    for (unsigned i = 0; !node->is_leaf && i <= node->count; i++)
        release_tree(teardown, teardown_read(&node->links[i]));
    teardown_release(teardown, node, node_size(node->is_leaf));
}

void mvstm_omap_free(mvstm_omap *map)
{
    if (!map)
        return;

    const struct teardown teardown = teardown_begin();
    struct node *root = teardown_read(&map->root);
    if (root)
        release_tree(teardown, root);
    teardown_release(teardown, map, sizeof *map);
    teardown_end(teardown);
}
