/*
 * A transaction's writes: an array with one entry for each location, and an index of it. The front
 * of the handle points to both, so that the inlines can append.
 *
 * A nested body owns the entries that it appends. Before it first changes one of an outer body's,
 * it saves that. So undoing it costs what it did, and takes memory for each location at most once.
 */
#ifndef MVSTM_WRITE_SET_H
#define MVSTM_WRITE_SET_H

#include "versions/location.h"
#include "versions/write_index.h"

/* What fits in the handle; a larger transaction borrows from the pool. */
#define BUILTIN_WRITES 64U
/* So sparse that an inline seldom meets a slot that is taken. */
#define BUILTIN_INDEX_SLOTS 1024U
#define BUILTIN_SAVED_WRITES 8U

/* In an entry's form, above the mask of bytes: the value is a delta. The upper half is the number
 * of its newest saved copy. */
#define WRITE_IS_ADD 0x100U

struct saved_write {
    size_t position;
    struct mvstm__put entry;
};

/* Where the innermost body's own entries and saved copies start. */
struct write_mark {
    size_t writes;
    size_t saved;
};

/* A handle's part. */
struct write_set {
    size_t capacity;
    size_t usual_count; /* of the last set that outgrew the handle; the next grows straight to it */
    struct write_mark body;
    struct saved_write *saved;
    size_t saved_count;
    size_t saved_capacity;
    struct mvstm__put builtin[BUILTIN_WRITES];
    uint32_t builtin_index[BUILTIN_INDEX_SLOTS];
    struct saved_write builtin_saved[BUILTIN_SAVED_WRITES];
};

static inline bool write_is_add(const struct mvstm__put *write)
{
    return write->form & WRITE_IS_ADD;
}

static inline unsigned write_bytes(const struct mvstm__put *write)
{
    return write->form & ALL_BYTES;
}

/* The slot of the location's entry, or the free one where that belongs. */
static inline uint32_t *write_set_probe(const struct mvstm__writes *writes, location where)
{
    const struct mvstm__index *index = &writes->index;
    uint32_t *slot = mvstm__index_home(index, where);

    while (index_is_taken(index, slot) &&
           writes->entries[index_position(index, slot)].where != where)
        slot = index_next(index, slot);
    return slot;
}

/* The location's entry, or NULL. */
static inline struct mvstm__put *write_set_find(const struct mvstm__writes *writes, location where)
{
    const uint32_t *slot = write_set_probe(writes, where);
    return index_is_taken(&writes->index, slot)
               ? &writes->entries[index_position(&writes->index, slot)]
               : NULL;
}

void write_set_wipe_index(struct write_set *set, struct mvstm__writes *writes);

/* Empties it. Raising the base frees every slot of the index. */
static inline void write_set_clear(struct write_set *set, struct mvstm__writes *writes)
{
    writes->room = 0;
    writes->count = 0;
    writes->index.base += (uint32_t)set->capacity;
    if (unlikely(writes->index.base > INT32_MAX))
        write_set_wipe_index(set, writes);
}

/* Replaces `entry`, the result of write_set_find(), or appends if that is NULL. False, with nothing
 * changed, if memory is short. The fields come apart, so that they stay in registers. */
bool write_set_put(mvstm_tx *tx, struct mvstm__put *entry, location where, mvstm_word value,
                   uint64_t form);

/* Lets the inlines append, or stops them, as the transaction's state requires. */
void write_set_update_room(mvstm_tx *tx);

/* A nested body starts, and then is kept or undone. The last two take what the first gave. */
struct write_mark write_set_nest(mvstm_tx *tx);
void write_set_keep(mvstm_tx *tx, struct write_mark outer);
void write_set_undo(mvstm_tx *tx, struct write_mark outer);

void write_set_init(mvstm_tx *tx);
/* Gives back what it has borrowed, unless that is little and was well used. write_set_clear()
 * follows. An empty set keeps nothing. */
void write_set_shrink(mvstm_tx *tx);

#endif
