/* The write set: its growth, and what nested bodies do to it. */
#include "transaction/write_set.h"

#include <string.h>

#include "blocks/reclaim.h"
#include "transaction/tx.h"

/* A set up to this size stays with the handle while its transactions go on filling it. */
#define MOST_WRITES_RETAINED 1024U
/* Their numbers, added to any base, fit in a slot. */
#define MOST_WRITES ((size_t)1 << 30)
#define CACHED_SLOTS ((size_t)1 << 16)
#define SAVED_SHIFT 32

void write_set_wipe_index(struct write_set *set, struct mvstm__writes *writes)
{
    memset(set->builtin_index, 0, sizeof set->builtin_index);
    memset(writes->index.slots, 0, index_size(&writes->index) * sizeof *writes->index.slots);
    writes->index.base = 0;
}

void write_set_update_room(mvstm_tx *tx)
{
    tx->front.writes.room = tx_may_write(tx) ? tx->write_set.capacity : 0;
}

static void index_entry(const struct mvstm__writes *writes, size_t position)
{
    *write_set_probe(writes, writes->entries[position].where) =
        writes->index.base + (uint32_t)position + 1;
}

/* A sparse index spares the inlines collisions, until missing the cache costs more than those. */
static size_t index_slots_for(size_t capacity)
{
    return later((size_t)2 * BUILTIN_INDEX_SLOTS,
                 later(4 * capacity, earlier(8 * capacity, CACHED_SLOTS)));
}

static bool grow_to(mvstm_tx *tx, size_t capacity)
{
    struct write_set *set = &tx->write_set;
    struct mvstm__writes *writes = &tx->front.writes;
    const size_t size = index_slots_for(capacity);
    uint32_t *slots = reclaim_alloc(&tx->cache, size * sizeof *slots, WITHIN_LIMIT);
    struct mvstm__put *entries = slots ? reclaim_grow(&tx->cache, writes->entries, set->builtin,
                                                      writes->count * sizeof *entries,
                                                      capacity * sizeof *entries, WITHIN_LIMIT)
                                       : NULL;

    if (!entries) {
        pool_free(slots);
        return false;
    }
    if (writes->index.slots != set->builtin_index)
        pool_free(writes->index.slots);
    memset(slots, 0, size * sizeof *slots);
    writes->index = index_make(slots, size, writes->index.base);
    writes->entries = entries;
    for (size_t position = 0; position < writes->count; position++)
        index_entry(writes, position);
    set->capacity = capacity;
    tx->state |= TX_NEEDS_CLEANUP;
    write_set_update_room(tx);
    return true;
}

static bool grow(mvstm_tx *tx)
{
    const size_t doubled = 2 * tx->write_set.capacity;
    size_t usual = doubled;

    while (usual < tx->write_set.usual_count)
        usual *= 2;
    tx->write_set.usual_count = 0;
    return (usual != doubled && grow_to(tx, usual)) ||
           (doubled <= MOST_WRITES && grow_to(tx, doubled));
}

static size_t saved_number(const struct mvstm__put *entry)
{
    return entry->form >> SAVED_SHIFT;
}

static void set_saved_number(struct mvstm__put *entry, size_t number)
{
    entry->form = (uint32_t)entry->form | (uint64_t)number << SAVED_SHIFT;
}

/* Would the body that starts at this mark have to restore the entry, and has it no copy yet? */
static bool needs_saving(struct write_mark body, size_t position, const struct mvstm__put *entry)
{
    return position < body.writes && saved_number(entry) <= body.saved;
}

static bool save(mvstm_tx *tx, size_t position, struct mvstm__put *entry)
{
    struct write_set *set = &tx->write_set;

    if (set->saved_count == set->saved_capacity) {
        const size_t size = set->saved_count * sizeof *set->saved;
        struct saved_write *saved = set->saved_count < MOST_WRITES
                                        ? reclaim_grow(&tx->cache, set->saved, set->builtin_saved,
                                                       size, 2 * size, WITHIN_LIMIT)
                                        : NULL;
        if (!saved)
            return false;
        set->saved = saved;
        set->saved_capacity *= 2;
        tx->state |= TX_NEEDS_CLEANUP;
    }
    set->saved[set->saved_count++] = (struct saved_write){position, *entry};
    set_saved_number(entry, set->saved_count);
    return true;
}

bool write_set_put(mvstm_tx *tx, struct mvstm__put *entry, location where, mvstm_word value,
                   uint64_t form)
{
    struct mvstm__writes *writes = &tx->front.writes;
    struct mvstm__put write = {where, value, form};

    if (!entry) {
        if (unlikely(writes->count == tx->write_set.capacity) && !grow(tx))
            return false;
        writes->entries[writes->count] = write;
        index_entry(writes, writes->count++);
        return true;
    }
    const size_t position = (size_t)(entry - writes->entries);
    if (needs_saving(tx->write_set.body, position, entry) && !save(tx, position, entry))
        return false;
    set_saved_number(&write, saved_number(entry));
    *entry = write;
    return true;
}

struct write_mark write_set_nest(mvstm_tx *tx)
{
    const struct write_mark outer = tx->write_set.body;

    tx->write_set.body = (struct write_mark){tx->front.writes.count, tx->write_set.saved_count};
    return outer;
}

/* The outer body inherits just the copies that it would have made itself. */
void write_set_keep(mvstm_tx *tx, struct write_mark outer)
{
    struct write_set *set = &tx->write_set;
    size_t inherited = set->body.saved;

    for (size_t i = set->body.saved; i < set->saved_count; i++) {
        const struct saved_write saved = set->saved[i];
        size_t number = saved_number(&saved.entry);
        if (needs_saving(outer, saved.position, &saved.entry)) {
            set->saved[inherited++] = saved;
            number = inherited;
        }
        set_saved_number(&tx->front.writes.entries[saved.position], number);
    }
    set->saved_count = inherited;
    set->body = outer;
}

/* The newest entries leave the index first, so no probe is cut short. */
void write_set_undo(mvstm_tx *tx, struct write_mark outer)
{
    struct write_set *set = &tx->write_set;
    struct mvstm__writes *writes = &tx->front.writes;

    for (; set->saved_count > set->body.saved; set->saved_count--) {
        const struct saved_write *saved = &set->saved[set->saved_count - 1];
        writes->entries[saved->position] = saved->entry;
    }
    for (; writes->count > set->body.writes; writes->count--)
        *write_set_probe(writes, writes->entries[writes->count - 1].where) = 0;
    set->body = outer;
}

static void move_into_handle(mvstm_tx *tx)
{
    struct write_set *set = &tx->write_set;
    struct mvstm__writes *writes = &tx->front.writes;

    writes->index = index_make(set->builtin_index, BUILTIN_INDEX_SLOTS, writes->index.base);
    writes->entries = set->builtin;
    set->capacity = BUILTIN_WRITES;
}

static void forget_nesting(struct write_set *set)
{
    set->body = (struct write_mark){0, 0};
    set->saved = set->builtin_saved;
    set->saved_count = 0;
    set->saved_capacity = BUILTIN_SAVED_WRITES;
}

void write_set_init(mvstm_tx *tx)
{
    move_into_handle(tx);
    forget_nesting(&tx->write_set);
    write_set_wipe_index(&tx->write_set, &tx->front.writes);
}

void write_set_shrink(mvstm_tx *tx)
{
    struct write_set *set = &tx->write_set;
    const struct mvstm__writes *writes = &tx->front.writes;

    if (writes->entries != set->builtin &&
        (set->capacity > MOST_WRITES_RETAINED || writes->count <= BUILTIN_WRITES / 2)) {
        set->usual_count = writes->count;
        pool_free(writes->entries);
        pool_free(writes->index.slots);
        move_into_handle(tx);
    }
    if (set->saved != set->builtin_saved)
        pool_free(set->saved);
    forget_nesting(set);
}
