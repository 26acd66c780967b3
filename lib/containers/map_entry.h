/* Finding the entry of a key, making one, and walking over all of them. */
#ifndef MVSTM_MAP_ENTRY_H
#define MVSTM_MAP_ENTRY_H

#include <string.h>

#include "containers/map_layout.h"
#include "transaction/tx.h"

/* The maps that have grown large enough to shrink, on their way to the janitor. */
extern HIDDEN struct stack grown_maps;

struct map_key {
    const void *bytes; /* not NULL */
    size_t len;
    uint64_t order;
};

static ALWAYS_INLINE bool entry_has_key(const struct map_entry *entry, const struct map_key *key)
{
    const size_t word = sizeof(uint64_t);
    const size_t last = key->len - word;

    if (unlikely(entry->len != key->len))
        return false;
    if (last > word)
        return memcmp(entry->key, key->bytes, key->len) == 0;
    /* One or two words, which may overlap, are compared without a call. */
    return memcmp(entry->key, key->bytes, word) == 0 &&
           memcmp(entry->key + last, (const char *)key->bytes + last, word) == 0;
}

/*
 * The key's entry, which the cursor protects and which may be dead. If that is NULL, the cursor is
 * where one would go. Writes nothing that is shared.
 */
static ALWAYS_INLINE struct map_entry *entry_find(mvstm_map *map, struct cursor *cursor,
                                                  const struct map_key *key)
{
    index_seek(&map->index, cursor, key->order);
    while (cursor_order(cursor) == key->order) {
        struct map_entry *entry = entry_of(link_at(cursor->here));
        if (likely(entry_has_key(entry, key)))
            return entry;
        if (!cursor_advance(cursor))
            index_seek(&map->index, cursor, key->order);
    }
    return NULL;
}

/*
 * The key's entry, made if need be, and kept alive until the transaction and any sleep after it are
 * over. NULL if memory is short, which the transaction does not remember.
 */
struct map_entry *entry_obtain(mvstm_tx *tx, mvstm_map *map, const struct map_key *key);

/* Keeps in the same way an entry that the transaction sees present. False if memory is short. */
bool entry_keep(mvstm_tx *tx, struct map_entry *entry);

/* It may accept only an entry that will stay alive until the next step of the walk is over. */
typedef bool entry_filter(mvstm_tx *tx, struct map_entry *entry);

/* The first entry after `last`, or of all if that is NULL, that `accepts`. NULL at the end. */
struct map_entry *entry_next(mvstm_tx *tx, mvstm_map *map, struct map_entry *last,
                             entry_filter *accepts);

#endif
