/* Making entries, tying them to a transaction, and the walk. */
#include "containers/map_entry.h"

#include "blocks/reclaim.h"
#include "containers/map_reaper.h"
#include "record/record.h"

struct stack grown_maps;

static void map_note_growth(mvstm_map *map)
{
    if (!atomic_load_explicit(&map->has_grown, memory_order_relaxed) &&
        index_can_shrink(&map->index) &&
        !atomic_exchange_explicit(&map->has_grown, true, memory_order_relaxed))
        stack_push(&grown_maps, (struct chain){&map->among_grown, &map->among_grown});
}

/* With one hold. It is born now, not at the snapshot, so that older readers do not pin it. */
static struct map_entry *entry_new(mvstm_tx *tx, mvstm_map *map, const struct map_key *key)
{
    const size_t size = offsetof(struct map_entry, key) + key->len;
    struct map_entry *entry =
        block_new(&tx->cache, size, stamp_sequence(clock_newest()), BLOCK_OF_DATA);
    if (!entry)
        return NULL;
    RECORD(memory_fresh, entry, size);
    RECORD(entry, map, &entry->value, key->bytes, key->len);
    entry->map = map;
    entry->len = (uint32_t)key->len;
    memcpy(entry->key, key->bytes, key->len);
    atomic_init(&entry->link.order, key->order);
    reaper_init_held(entry);
    return entry;
}

/* It spares a transaction that keeps returning to one key an action for each visit. Relaxed: the
 * guess is checked against the transaction's own log. */
static bool is_kept(const mvstm_tx *tx, const struct map_entry *entry)
{
    const size_t guess = atomic_load_explicit(&entry->hold_action, memory_order_relaxed);
    return guess < tx->actions.count && tx->actions.items[guess].kind == ACTION_ON_RELEASE &&
           tx->actions.items[guess].pointer == entry;
}

/* Passes the caller's hold on to the transaction, or else drops it. */
static bool release_at_end(mvstm_tx *tx, struct map_entry *entry)
{
    const struct action release = {
        .kind = ACTION_ON_RELEASE, .hook = reaper_plan_release(tx), .pointer = entry};

    /* Relaxed: see is_kept(). */
    atomic_store_explicit(&entry->hold_action, (uint32_t)tx->actions.count, memory_order_relaxed);
    if (!actions_try_push(tx, release)) {
        reaper_release(entry);
        return false;
    }
    return true;
}

bool entry_keep(mvstm_tx *tx, struct map_entry *entry)
{
    return is_kept(tx, entry) || (reaper_try_hold(entry) && release_at_end(tx, entry));
}

/* Takes a hold on the result, unless the transaction `has_hold` already. */
static struct map_entry *find_or_insert(mvstm_tx *tx, mvstm_map *map, const struct map_key *key,
                                        bool *has_hold)
{
    struct cursor cursor = cursor_open(tx);
    struct map_entry *fresh = NULL;
    struct map_entry *entry;

    for (;;) {
        entry = entry_find(map, &cursor, key);
        if (entry) {
            *has_hold = is_kept(tx, entry);
            if (*has_hold || reaper_try_hold(entry))
                break;
            /* It is dead, and must be out of sight before its successor comes. */
            link_mark_removed(&entry->link);
            continue;
        }
        entry = fresh = fresh ? fresh : entry_new(tx, map, key);
        if (!fresh || index_insert(tx, &map->index, &cursor, &fresh->link))
            break;
    }
    if (fresh)
        map_note_growth(map);
    cursor_close(&cursor);
    if (fresh && fresh != entry)
        block_release(fresh);
    return entry;
}

struct map_entry *entry_obtain(mvstm_tx *tx, mvstm_map *map, const struct map_key *key)
{
    bool has_hold = false;
    struct map_entry *entry = find_or_insert(tx, map, key, &has_hold);

    while (!entry && reaper_run(tx) != 0)
        entry = find_or_insert(tx, map, key, &has_hold);
    return entry && (has_hold || release_at_end(tx, entry)) ? entry : NULL;
}

/*
 * Goes back to `order`, which the walk had reached. Entries that share it may be met again, but
 * those were refused, unless the order is that of `last`.
 */
static void resume(mvstm_map *map, struct cursor *cursor, struct map_entry *last, uint64_t order)
{
    if (!last || order != link_order(&last->link)) {
        index_seek(&map->index, cursor, order);
        return;
    }
    while (!cursor_start_after(cursor, &last->link))
        continue;
}

struct map_entry *entry_next(mvstm_tx *tx, mvstm_map *map, struct map_entry *last,
                             entry_filter *accepts)
{
    struct cursor cursor = cursor_open(tx);

    resume(map, &cursor, last, last ? link_order(&last->link) : index_order_of(0));
    while (cursor.here) {
        const uint64_t order = cursor_order(&cursor);
        if ((order & ORDER_OF_ENTRY) && accepts(tx, entry_of(link_at(cursor.here))))
            break;
        if (!cursor_advance(&cursor))
            resume(map, &cursor, last, order);
    }
    cursor_close(&cursor);
    return cursor.here ? entry_of(link_at(cursor.here)) : NULL;
}
