/*
 * An index of a hash map leads from a hash to entries. It is no part of any transaction, so nothing
 * that it does can conflict.
 *
 * The top bits of the hash choose a segment from a directory (extendible hashing), and the next a
 * place in that segment, from which the search is linear. A slot is filled once and never emptied.
 * To make room, or to drop entries, any thread freezes a segment, builds what is to replace it, and
 * swaps in a copy of the directory (map_build.h). A frozen segment can still be searched.
 *
 * Directories, segments and entries are blocks, and map_limbo.h says who may touch them.
 */
#ifndef MVSTM_MAP_INDEX_H
#define MVSTM_MAP_INDEX_H

#include "containers/map_entry.h"

#define HASH_BITS 64U

/* A slot is one of these two, or the address of an entry with the low bits of its hash above it. */
#define SLOT_EMPTY ((uintptr_t)0)
#define SLOT_CLOSED ((uintptr_t)1)
#define TAG_SHIFT 48U

/* Keys that come or go in the order of a walk crowd one stretch of a segment. So it is also rebuilt
 * once an entry lands after so many filled slots, if a quarter as many have come since it was
 * built. */
#define LONG_RUN 64U

/* A segment's hashes are divided into equal stretches by so many further bits. */
#define STRETCH_BITS 4U

/* But for `used`, the counts and the floors awaited only say when a rebuild is worthwhile. */
struct map_segment {
    _Atomic bool is_frozen;
    uint32_t built_with;
    _Atomic uint32_t used;     /* slots that are filled or promised; see segment_room() */
    _Atomic uint32_t removals; /* of keys, since it was built */
    _Atomic uint32_t touches;  /* a measure of the holds that may have left garbage */
    _Atomic uint32_t touches_seen;
    /* In the attic: the least and greatest floor of the transactions that its entries wait for. */
    _Atomic uint64_t oldest_awaited;
    _Atomic uint64_t newest_awaited;
    /* In the attic too, for each stretch: no snapshot from this one on needs it to see a key. It is
     * raised before an entry leaves the main index, and pairs with the load in a walk. These also
     * keep the counts apart from what look-ups read. */
    _Atomic uint64_t last_removals[1U << STRETCH_BITS];
    _Atomic uintptr_t slots[];
};

/* A segment as its directory knows it. Its hashes agree in their top `depth` bits. */
struct map_part {
    struct map_segment *segment;
    uint32_t capacity;
    uint32_t depth;
};

/* Immutable. A part that is less deep than the directory fills a run of places. */
struct map_directory {
    unsigned depth;
    struct map_part parts[];
};

/* All-zero bytes are an empty one. */
struct map_index {
    _Atomic(struct map_directory *) directory;
    /* None of its blocks was born later. It is raised before a new directory is swapped in, and
     * read after one is loaded. Sequentially consistent, like the directory. */
    _Atomic uint64_t rebuilt_at;
};

/* Sequentially consistent: pairs with the CAS that swaps it, and see limbo_guard(). */
static inline struct map_directory *index_directory(const struct map_index *index)
{
    return atomic_load(&index->directory);
}

static inline size_t hash_prefix(uint64_t hash, unsigned depth)
{
    return hash >> 1 >> (HASH_BITS - 1 - depth);
}

static inline struct map_part directory_part(const struct map_directory *directory, uint64_t hash)
{
    return directory->parts[hash_prefix(hash, directory->depth)];
}

/* The greatest hash of the part that has `hash`. */
static inline uint64_t part_last_hash(struct map_part part, uint64_t hash)
{
    return hash | UINT64_MAX >> part.depth;
}

static inline _Atomic uint64_t *part_last_removal(struct map_part part, uint64_t hash)
{
    return &part.segment->last_removals[hash_prefix(hash << part.depth, STRETCH_BITS)];
}

/* It does not fall as the hash rises. */
static inline uint32_t part_home(struct map_part part, uint64_t hash)
{
    return (uint32_t)((hash << part.depth >> HASH_BITS / 2) * part.capacity >> HASH_BITS / 2);
}

/* How many slots may be filled. So a search always comes to one that is not. */
static inline uint32_t segment_room(struct map_part part)
{
    return part.capacity / 3 * 2;
}

/* None in checking mode: entries may be a sanitizer's, whose search for leaks knows no tags. */
static inline uintptr_t hash_tag(uint64_t hash)
{
    return IS_RECORDED ? 0 : hash << TAG_SHIFT;
}

static inline struct map_entry *slot_entry(uintptr_t slot)
{
    return (struct map_entry *)(slot << (HASH_BITS - TAG_SHIFT) >> (HASH_BITS - TAG_SHIFT));
}

/* Acquire: the entry is complete. Pairs with the CAS in probe_fill(). */
static inline uintptr_t slot_load(struct map_part part, uint32_t at)
{
    return atomic_load_explicit(&part.segment->slots[at], memory_order_acquire);
}

static inline uint32_t slot_after(struct map_part part, uint32_t at)
{
    return unlikely(at + 1 == part.capacity) ? 0 : at + 1;
}

/* A search for one hash. */
struct probe {
    struct map_part part;
    uint32_t at;
    uintptr_t tag;
};

static inline struct probe probe_start(const struct map_directory *directory, uint64_t hash)
{
    const struct map_part part = directory_part(directory, hash);
    return (struct probe){part, part_home(part, hash), hash_tag(hash)};
}

/* The next entry of the key, which may be dead. If that is NULL, the probe is where one would go.
 */
static ALWAYS_INLINE struct map_entry *probe_next(struct probe *probe, const struct map_key *key)
{
    for (;;) {
        const uintptr_t slot = slot_load(probe->part, probe->at);
        if (unlikely(slot <= SLOT_CLOSED))
            return NULL;
        probe->at = slot_after(probe->part, probe->at);
        const bool is_alike = IS_RECORDED ? slot_entry(slot)->hash == key->hash
                                          : (slot ^ probe->tag) >> TAG_SHIFT == 0;
        if (likely(is_alike && entry_has_key(slot_entry(slot), key)))
            return slot_entry(slot);
    }
}

/* The oldest snapshot that can come across an entry that the probe is to list. */
static inline uint64_t probe_reachable_from(const struct probe *probe)
{
    return block_header(probe->part.segment)->birth;
}

enum filling {
    SLOT_FILLED,
    SLOT_TAKEN,   /* by another entry, so the search must go on */
    SEGMENT_SPENT /* it is full, crowded or frozen */
};

/* Whether the slot at which the probe stands would lengthen a long run. */
static inline bool probe_is_crowded(const struct probe *probe)
{
    for (uint32_t run = 0, at = probe->at; run < LONG_RUN; run++) {
        at = (at == 0 ? probe->part.capacity : at) - 1;
        if (slot_load(probe->part, at) <= SLOT_CLOSED)
            return false;
    }
    return true;
}

static inline uint32_t probe_room(const struct probe *probe)
{
    const uint32_t room = segment_room(probe->part);

    return unlikely(probe_is_crowded(probe))
               ? (uint32_t)earlier(room, probe->part.segment->built_with + LONG_RUN / 4)
               : room;
}

/* For a probe that has come to its end. */
static inline enum filling probe_fill(const struct probe *probe, const struct map_entry *entry)
{
    struct map_segment *segment = probe->part.segment;
    uintptr_t slot = SLOT_EMPTY;

    /* Relaxed: it only shares out the room. */
    if (atomic_fetch_add_explicit(&segment->used, 1, memory_order_relaxed) < probe_room(probe) &&
        atomic_compare_exchange_strong(&segment->slots[probe->at], &slot,
                                       (uintptr_t)entry | probe->tag))
        return SLOT_FILLED;
    atomic_fetch_sub_explicit(&segment->used, 1, memory_order_relaxed);
    return slot > SLOT_CLOSED ? SLOT_TAKEN : SEGMENT_SPENT;
}

/*
 * Sequentially consistent. A rebuilder freezes and then looks at the holds, and a holder takes its
 * hold and then looks here. So if the segment is not frozen, its successor will have the entry.
 */
static inline void segment_freeze(struct map_segment *segment)
{
    atomic_store(&segment->is_frozen, true);
}

static inline bool segment_is_frozen(const struct map_segment *segment)
{
    return atomic_load(&segment->is_frozen);
}

/* Sequentially consistent, both: they pair with the accesses to a map's `tending`. */
static inline uint32_t advice_read(const _Atomic uint32_t *count)
{
    return atomic_load(count);
}

/* Returns the sum. */
static inline uint32_t advice_add(_Atomic uint32_t *count, uint32_t amount)
{
    return atomic_fetch_add(count, amount) + amount;
}

#endif
