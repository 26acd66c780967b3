/*
 * The transactional calls of the hash map: each finds a key's entry, makes sure that it will last
 * as long as the transaction refers to it (map_reaper.h), and reads or writes its vars.
 */
#include "containers/map_entry.h"
#include "containers/map_hash.h"
#include "containers/map_reaper.h"
#include "containers/structure.h"

#ifdef MVSTM_CHECK
/* The checker finds write skew on an absent key only if it is shown a read. */
#define MISSES_MATTER TX_OPEN
#else
/* A miss matters later if it is validated, or if a body can retry or be nested. */
#define MISSES_MATTER (MVSTM_SERIALIZABLE | TX_IN_BODY)
#endif

static bool is_valid(const mvstm_map *map, const void *key, size_t len)
{
    return map && (key || len == 0) && len <= LONGEST_KEY;
}

static ALWAYS_INLINE struct map_key key_in(const mvstm_map *map, const void *key, size_t len)
{
    const void *bytes = key ? key : "";
    return (struct map_key){bytes, len, map_order_of(map, bytes, len)};
}

/* The snapshot comes before the search, so that the index has every entry that it can see. */
static bool hold_snapshot(mvstm_tx *tx)
{
    return unlikely(tx->state & MOVING_LEVELS) && transaction_hold(tx);
}

static void unhold_snapshot(mvstm_tx *tx, bool took_hold)
{
    if (unlikely(took_hold))
        transaction_unhold(tx, true);
}

/*
 * Makes the transaction depend on every key that is absent. Below MVSTM_SERIALIZABLE it only
 * watches them: a read would make its own additions to the counter conflict with everyone else's.
 */
static void read_absences(mvstm_tx *tx, const mvstm_map *map)
{
    if (!(tx->state & MVSTM_SERIALIZABLE)) {
        access_watch(tx, &map->insertions);
        return;
    }
    structure_mark(tx, true);
    mvstm_read(tx, &map->insertions);
    structure_mark(tx, false);
}

static int note_insertion(mvstm_tx *tx, mvstm_map *map)
{
    structure_mark(tx, true);
    const int result = mvstm_add(tx, &map->insertions, 1);
    structure_mark(tx, false);
    return result;
}

/* Leaves nothing in the read log, so the entry need not outlast the call. */
static ALWAYS_INLINE bool sees_present(mvstm_tx *tx, struct map_entry *entry)
{
    return structure_glance_unrecorded(tx, &entry->value) != 0 ||
           structure_glance_unrecorded(tx, &entry->holds_zero) != 0;
}

/* The common case of find_present(). A removed entry is absent from every open snapshot. */
static ALWAYS_INLINE struct map_entry *glance(mvstm_tx *tx, mvstm_map *map,
                                              const struct map_key *key)
{
    struct list_hazards *hazards = &list_hazards[tx->slot];
    struct list_link *link = index_glance(&map->index, hazards, key->order);
    const bool is_present =
        likely(link) && entry_has_key(entry_of(link), key) && sees_present(tx, entry_of(link));

    index_end_glance(hazards);
    return likely(is_present) ? entry_of(link) : NULL;
}

static int write_zero(mvstm_tx *tx, struct map_entry *entry, bool is_present)
{
    structure_mark(tx, true);
    const int result = mvstm_write(tx, &entry->holds_zero, is_present);
    structure_mark(tx, false);
    return result == MVSTM_OK ? mvstm_write(tx, &entry->value, 0) : result;
}

static NOINLINE struct map_entry *search(mvstm_tx *tx, mvstm_map *map, const struct map_key *key)
{
    struct cursor cursor = cursor_open(tx);
    struct map_entry *entry = entry_find(map, &cursor, key);

    if (entry && !sees_present(tx, entry)) {
        /* Only for checking mode to see. A transaction that logs this does it in read_miss(). */
        if (!tx_logs_reads(tx))
            mvstm_read(tx, &entry->value);
        entry = NULL;
    }
    cursor_close(&cursor);
    return entry;
}

/* The key's entry if the transaction sees it present, which keeps it alive. */
static ALWAYS_INLINE struct map_entry *find_present(mvstm_tx *tx, mvstm_map *map,
                                                    const struct map_key *key)
{
    struct map_entry *entry = glance(tx, map, key);
    return likely(entry) ? entry : search(tx, map, key);
}

/* Gives an absent key a var to be read. Without memory for one, the read covers too much. */
static NOINLINE void read_miss(mvstm_tx *tx, mvstm_map *map, const struct map_key *key)
{
    if (!tx_logs_reads(tx) || !(tx->state & MISSES_MATTER))
        return;
    struct map_entry *entry = entry_obtain(tx, map, key);
    if (!entry) {
        read_absences(tx, map);
        return;
    }
    reaper_note_miss(entry);
    mvstm_read(tx, &entry->value);
}

int mvstm_map_get(mvstm_tx *tx, mvstm_map *map, const void *key, size_t len, mvstm_word *value)
{
    if (unlikely(!tx_is_open(tx)))
        return transaction_misuse(tx, "mvstm_map_get with no transaction open");
    if (unlikely(!is_valid(map, key, len)))
        return transaction_misuse(tx, "mvstm_map_get with a NULL map or a bad key");

    const struct map_key sought = key_in(map, key, len);
    const bool took_hold = hold_snapshot(tx);
    const struct map_entry *entry = find_present(tx, map, &sought);
    const mvstm_word word = likely(entry) ? mvstm_read(tx, &entry->value) : 0;

    RECORD(key_use, tx->slot, map, entry ? RECORD_KEY_FOUND : RECORD_KEY_ABSENT, key, len);
    if (unlikely(!entry))
        read_miss(tx, map, &sought);
    else if (likely(value))
        *value = word;
    unhold_snapshot(tx, took_hold);
    return likely(entry) ? MVSTM_OK : MVSTM_NOTFOUND;
}

static int check_change(mvstm_tx *tx, const mvstm_map *map, const void *key, size_t len)
{
    const int result = access_check_writable(tx);
    if (result != MVSTM_OK || is_valid(map, key, len))
        return result;
    transaction_refuse(tx, "a write to a NULL map, or with a bad key");
    return MVSTM_EINVAL;
}

static int put(mvstm_tx *tx, mvstm_map *map, const struct map_key *key, mvstm_word value)
{
    struct map_entry *entry = find_present(tx, map, key);
    /* Where writes do not conflict, the key may be gone again by the time of the commit. */
    const bool may_insert = !entry || (tx->state & MOVING_LEVELS);

    RECORD(key_use, tx->slot, map, entry ? RECORD_KEY_UPDATED : RECORD_KEY_INSERTED, key->bytes,
           key->len);
    if (!entry)
        entry = entry_obtain(tx, map, key);
    if (!entry || (may_insert && note_insertion(tx, map) != MVSTM_OK))
        return tx_fail(tx, MVSTM_ENOMEM);
    return value != 0 ? mvstm_write(tx, &entry->value, value) : write_zero(tx, entry, true);
}

int mvstm_map_put(mvstm_tx *tx, mvstm_map *map, const void *key, size_t len, mvstm_word value)
{
    int result = check_change(tx, map, key, len);
    if (unlikely(result != MVSTM_OK))
        return result;

    const struct map_key sought = key_in(map, key, len);
    const bool took_hold = hold_snapshot(tx);
    result = put(tx, map, &sought, value);
    unhold_snapshot(tx, took_hold);
    return result;
}

static int remove_key(mvstm_tx *tx, mvstm_map *map, const struct map_key *key)
{
    struct map_entry *entry = find_present(tx, map, key);

    if (!entry) {
        RECORD(key_use, tx->slot, map, RECORD_KEY_ABSENT, key->bytes, key->len);
        read_miss(tx, map, key);
        return MVSTM_NOTFOUND;
    }
    const int result = access_check_writable(tx);
    if (result != MVSTM_OK)
        return result;
    mvstm_read(tx, &entry->value);
    RECORD(key_use, tx->slot, map, RECORD_KEY_REMOVED, key->bytes, key->len);
    return entry_keep(tx, entry) ? write_zero(tx, entry, false) : tx_fail(tx, MVSTM_ENOMEM);
}

int mvstm_map_remove(mvstm_tx *tx, mvstm_map *map, const void *key, size_t len)
{
    /* Removing an absent key is a read, which a read-only transaction may make too. */
    if (unlikely(!tx_is_open(tx) || !is_valid(map, key, len)))
        return check_change(tx, map, key, len);

    const struct map_key sought = key_in(map, key, len);
    const bool took_hold = hold_snapshot(tx);
    const int result = remove_key(tx, map, &sought);
    unhold_snapshot(tx, took_hold);
    return result;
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
    const bool took_hold = hold_snapshot(tx);
    const struct map_entry *entry = find_present(tx, map, &sought);

    if (!entry)
        entry = entry_obtain(tx, map, &sought);
    unhold_snapshot(tx, took_hold);
    return entry ? mvstm_ensure(tx, &entry->value) : tx_fail(tx, MVSTM_ENOMEM);
}

static bool is_to_be_visited(mvstm_tx *tx, struct map_entry *entry)
{
    return sees_present(tx, entry);
}

/* A walk stands on an entry that only the snapshot keeps alive, so the visitor runs as a body. */
struct walk {
    mvstm_tx *tx;
    bool took_hold;
    bool was_in_body;
};

/* Runs however the walk is left, by an exception too. */
static void end_walk(const struct walk *walk)
{
    if (!walk->was_in_body)
        walk->tx->state &= ~TX_IN_BODY;
    unhold_snapshot(walk->tx, walk->took_hold);
}

int mvstm_map_each(mvstm_tx *tx, mvstm_map *map, mvstm_visitor *visitor, void *arg)
{
    if (!tx_is_open(tx))
        return transaction_misuse(tx, "mvstm_map_each with no transaction open");
    if (!map || !visitor)
        return transaction_misuse(tx, "mvstm_map_each with a NULL map or visitor");

    const struct walk walk
        __attribute__((cleanup(end_walk))) = {tx, hold_snapshot(tx), tx->state & TX_IN_BODY};
    struct map_entry *entry = NULL;
    int result = MVSTM_OK;

    if (tx_logs_reads(tx) && (walk.was_in_body || (tx->state & MVSTM_SERIALIZABLE)))
        read_absences(tx, map);
    tx->state |= TX_IN_BODY;
    while (result == MVSTM_OK && (entry = entry_next(tx, map, entry, is_to_be_visited)))
        result = visitor(tx, entry->key, entry->len, mvstm_read(tx, &entry->value), arg);
    if (!entry)
        RECORD(whole_read, tx->slot, map);
    return result;
}
