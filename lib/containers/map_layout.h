/*
 * What a hash map is made of. Only values are versioned: the index leads from a key to its entry,
 * and the entry's vars say whether the key is present in a given snapshot.
 */
#ifndef MVSTM_MAP_LAYOUT_H
#define MVSTM_MAP_LAYOUT_H

#include <sys/queue.h>

#include "containers/map_index.h"

#define MAP_SECRET_BYTES 192
#define LONGEST_KEY UINT32_MAX

enum map_stage {
    MAP_IN_USE,
    MAP_TO_EMPTY, /* freed by a thread that could get no handle */
    MAP_EMPTIED   /* it goes with its last entry */
};

/* A block. */
struct mvstm_map {
    unsigned char secret[MAP_SECRET_BYTES]; /* the key of the hash */
    struct index index;
    /* Each commit that may insert a key adds to it. Walks depend on it, as their read of all the
     * keys that are absent. Its value means nothing. */
    mvstm_var insertions;
    _Atomic bool is_freed;  /* relaxed: the holds that are then taken on each entry publish it */
    _Atomic bool has_grown; /* relaxed: it only chooses who pushes the next */
    struct link among_grown;
    enum map_stage stage; /* this and the rest are under the lock of map_life.c */
    bool is_tended;
    LIST_ENTRY(mvstm_map) among_tended;
};

/*
 * A block. A key has at most one entry that is not dead. With the block's header, all that a
 * look-up reads of a key of up to 16 bytes is in the second cache line, in a release build.
 *
 * Every write of the key writes `value`, which is therefore the var that conflicts. It is 0 if the
 * key is absent, as it is in a new entry. So a write of 0 also writes `holds_zero`, to tell the two
 * apart, and that var means nothing beside any other value.
 */
struct map_entry {
    _Atomic(struct map_entry *) below; /* map_pile.c */
    mvstm_map *map;
    mvstm_var holds_zero;
    mvstm_var value;
    struct list_link link;
    _Atomic uint64_t state; /* map_reaper.c */
#ifdef MVSTM_CHECK
    _Atomic uint64_t released_at; /* map_reaper.c, as is the next */
    _Atomic bool was_missed;
#endif
    _Atomic uint32_t hold_action; /* a guess at where its last holder's action log has the hold */
    uint32_t len;
    unsigned char key[];
};

static inline struct map_entry *entry_of(struct list_link *link)
{
    return (struct map_entry *)(void *)((char *)link - offsetof(struct map_entry, link));
}

#endif
