/*
 * The entry of a key in a hash map: its vars, and who is using it. A key has at most one entry that
 * is not dead, so it behaves as one var for as long as any transaction could tell.
 *
 * An entry dies only if its key is absent, nobody holds it, and no open transaction needs it:
 *
 * - A read-only one needs it if its snapshot lies between the entry's birth and its last write.
 * - Any other needs it if it began before that write. Were it to touch the key, it would have to
 *   conflict or wake, and a new entry would not have the stamp to say so.
 *
 * So an entry that a transaction sees present stays, at no cost to that transaction. Whoever may
 * change whether the key is present, or depends on its absence, takes a hold.
 */
#ifndef MVSTM_MAP_ENTRY_H
#define MVSTM_MAP_ENTRY_H

#include <string.h>

#include "containers/structure.h"

#define LONGEST_KEY UINT32_MAX

/* The low bits of a hash are the key's length, or all ones if it is at least this long. */
#define LONG_KEY 63U

struct map_key {
    const void *bytes; /* not NULL */
    size_t len;
    uint64_t hash;
};

/*
 * A block. Every write of the key writes `value`, which is therefore the var that conflicts. It is
 * 0 if the key is absent, as it is in a new entry. So a write of 0 also sets `holds_zero`, to
 * tell the two apart, and that var means nothing beside any other value.
 *
 * With a short key it takes 96 bytes, and all that a look-up reads lies in one cache line.
 */
struct map_entry {
    mvstm_var holds_zero;
    uint64_t hash;
    _Atomic uint64_t state; /* map_entry.c */
    mvstm_var value;
    uint64_t key[]; /* its bytes, after its length if it is long */
};

static inline size_t entry_bytes(size_t len)
{
    return sizeof(struct map_entry) + (len >= LONG_KEY ? sizeof(uint64_t) : 0) + len;
}

static inline struct map_key entry_key_of(const struct map_entry *entry)
{
    const size_t len = entry->hash & LONG_KEY;

    return likely(len != LONG_KEY) ? (struct map_key){entry->key, len, entry->hash}
                                   : (struct map_key){entry->key + 1, entry->key[0], entry->hash};
}

/* Of one or two words. Such a key is hashed and compared without a call or a loop. */
static inline bool key_is_short(size_t len)
{
    return len - sizeof(uint64_t) <= sizeof(uint64_t);
}

/* For a key whose hash has the same low bits. */
static ALWAYS_INLINE bool entry_has_key(const struct map_entry *entry, const struct map_key *key)
{
    const size_t word = sizeof(uint64_t);
    const size_t last = key->len - word;

    if (unlikely(key->len >= LONG_KEY))
        return entry->key[0] == key->len && memcmp(entry->key + 1, key->bytes, key->len) == 0;
    if (!key_is_short(key->len))
        return memcmp(entry->key, key->bytes, key->len) == 0;
    /* The two words may overlap. */
    return memcmp(entry->key, key->bytes, word) == 0 &&
           memcmp((const char *)entry->key + last, (const char *)key->bytes + last, word) == 0;
}

/* Leaves nothing in the read log, so the entry need not outlast the call. */
static ALWAYS_INLINE bool entry_is_seen(mvstm_tx *tx, const struct map_entry *entry)
{
    return structure_glance_unrecorded(tx, &entry->value) != 0 ||
           structure_glance_unrecorded(tx, &entry->holds_zero) != 0;
}

/* As the vars stand, which a pending commit may have reached in part. */
static inline bool entry_is_present(const struct map_entry *entry)
{
    return var_load(&entry->value).value != 0 || var_load(&entry->holds_zero).value != 0;
}

static inline uint64_t entry_last_write(const struct map_entry *entry)
{
    return stamp_sequence(var_load(&entry->value).stamp);
}

/*
 * Private, with one hold and one listing. NULL if memory is short. It is born now, so that no value
 * of it is kept for older snapshots, although those from `reachable_from` on may come across it.
 */
struct map_entry *entry_new(mvstm_tx *tx, const void *map, const struct map_key *key,
                            uint64_t reachable_from);
uint64_t entry_reachable_from(struct map_entry *entry);

/* Of an entry that has left the main index: no later snapshot came across it there. The first says
 * so, before the entry is unlisted. */
void entry_leave_main(struct map_entry *entry, uint64_t now);
uint64_t entry_reachable_until(struct map_entry *entry);

enum keeping {
    ENTRY_KEPT,
    ENTRY_IS_DEAD,
    ENTRY_NO_MEMORY /* which the transaction does not remember */
};

/* Holds the entry until the transaction, and any sleep after it, are over. */
enum keeping entry_keep(mvstm_tx *tx, struct map_entry *entry);
/* The same for a new entry that has been listed. */
enum keeping entry_keep_new(mvstm_tx *tx, struct map_entry *entry);

/* Only advice. */
bool entry_is_held(const struct map_entry *entry);

/*
 * Judging. Whoever starts has the one hold, so what it then finds stays true unless somebody else
 * takes one. It ends with one of the other three. Those that return false have merely let go.
 */
bool entry_start_judging(struct map_entry *entry);
void entry_let_go(struct map_entry *entry);
bool entry_try_kill(struct map_entry *entry);
/* It counts as retained until it is next held, or dies. */
bool entry_try_hold_back(struct map_entry *entry);

bool entry_is_dead(const struct map_entry *entry);

/* An entry counts the indexes that list it. The caller of the first has a hold. The second is true
 * if that was the last, which only a dead entry loses. */
void entry_list(struct map_entry *entry, uint64_t reachable_from);
bool entry_unlist(struct map_entry *entry);
bool entry_is_listed_twice(const struct map_entry *entry);

/* Unlists an entry of a map that is being taken apart. It goes with its last hold or listing. */
void entry_abandon(struct map_entry *entry);

#endif
