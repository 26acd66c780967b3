/* Building segments and directories; map_build.h has the design. */
#include "containers/map_build.h"

#include "containers/map_attic.h"
#include "containers/map_limbo.h"

#ifndef SEGMENT_ENTRIES
#define SEGMENT_ENTRIES 512U
#endif
#ifndef ENTRIES_PER_PART
#define ENTRIES_PER_PART 4U
#endif
/* A new segment has room for twice its entries, and this many more. */
#ifndef SPARE_ROOM
#define SPARE_ROOM 4U
#endif

#define LARGEST_CACHED 1024U

/* What is to take the place of the sources: one part, or two halves. */
struct successors {
    struct map_part parts[2];
    size_t count;
};

static uint64_t bit_below(unsigned depth)
{
    return UINT64_C(1) << (HASH_BITS - 1 - depth);
}

static struct map_part buddy_of(const struct map_directory *directory, uint64_t hash)
{
    return directory_part(directory, hash ^ bit_below(directory_part(directory, hash).depth - 1));
}

static size_t capacity_for(size_t entries)
{
    return 3 * (entries + SPARE_ROOM);
}

/* A segment that needs room for more is split, and two that have room for a quarter are merged. It
 * grows with the directory, so that a copy of that is small beside the segment. */
static size_t most_entries(unsigned depth)
{
    return later(SEGMENT_ENTRIES, (size_t)ENTRIES_PER_PART << depth);
}

bool build_would_merge(const struct map_directory *directory, uint64_t hash)
{
    const struct map_part part = directory_part(directory, hash);
    if (part.depth == 0)
        return false;

    const struct map_part buddy = buddy_of(directory, hash);
    return buddy.depth == part.depth &&
           (size_t)part.capacity + buddy.capacity <=
               capacity_for(most_entries(part.depth - 1) / 4) + capacity_for(0);
}

/* Large pieces come in many sizes, and a cache would keep a span of each. */
static struct pool_cache *cache_for(mvstm_tx *tx, size_t size)
{
    return size <= LARGEST_CACHED ? &tx->cache : NULL;
}

static void gather(struct build *build, struct map_part part)
{
    segment_freeze(part.segment);
    for (uint32_t at = 0; at < part.capacity; at++) {
        uintptr_t slot = slot_load(part, at);
        /* Sequentially consistent: pairs with probe_fill(). Failing, it gives what came first. */
        if (slot == SLOT_EMPTY)
            atomic_compare_exchange_strong(&part.segment->slots[at], &slot, SLOT_CLOSED);
        if (slot > SLOT_CLOSED)
            build->entries[build->count++] = slot_entry(slot);
    }
}

bool build_start(mvstm_tx *tx, struct build *build, mvstm_map *map, enum index_kind kind,
                 uint64_t hash)
{
    struct map_index *index = kind == ATTIC ? &map->attic : &map->main;
    const struct map_directory *directory =
        kind == ATTIC ? attic_visit(tx, map, hash) : limbo_guard(tx, index);
    struct map_part parts[2] = {{NULL, 0, 0}, {NULL, 0, 0}};

    if (directory)
        parts[0] = directory_part(directory, hash);
    if (directory && build_would_merge(directory, hash))
        parts[1] = buddy_of(directory, hash);

    const size_t bytes =
        ((size_t)segment_room(parts[0]) + segment_room(parts[1]) + 1) * sizeof(struct map_entry *);
    *build = (struct build){.index = index,
                            .kind = kind,
                            .hash = hash,
                            .sources = {parts[0].segment, parts[1].segment},
                            .depth = parts[1].segment ? parts[0].depth - 1 : parts[0].depth,
                            .entries = pool_alloc(cache_for(tx, bytes), bytes, BEYOND_LIMIT),
                            .oldest_awaited = NEVER};
    for (size_t i = 0; build->entries && i < 2 && parts[i].segment; i++)
        gather(build, parts[i]);
    return build->entries != NULL;
}

/* These two are relaxed: the CAS that swaps the directory publishes the segment. */
static void place(struct map_part part, const struct map_entry *entry)
{
    uint32_t at = part_home(part, entry->hash);

    while (atomic_load_explicit(&part.segment->slots[at], memory_order_relaxed) != SLOT_EMPTY)
        at = slot_after(part, at);
    atomic_store_explicit(&part.segment->slots[at], (uintptr_t)entry | hash_tag(entry->hash),
                          memory_order_relaxed);
}

static void note_removal(struct map_part part, const struct map_entry *entry)
{
    _Atomic uint64_t *last = part_last_removal(part, entry->hash);
    const uint64_t before = atomic_load_explicit(last, memory_order_relaxed);

    atomic_store_explicit(last, later(before, entry_last_write(entry)), memory_order_relaxed);
}

static void *index_block_new(mvstm_tx *tx, size_t size)
{
    return block_try_new(cache_for(tx, size), size, stamp_sequence(clock_newest()), BLOCK_OF_DATA,
                         BEYOND_LIMIT);
}

/* For how many entries a segment must be made, so that no stretch of it starts over two thirds
 * full. */
static size_t bulk_of(struct map_entry *const *entries, size_t count, unsigned depth)
{
    size_t stretches[1U << STRETCH_BITS] = {0};
    size_t most = 0;

    for (size_t i = 0; i < count; i++)
        most = later(most, ++stretches[hash_prefix(entries[i]->hash << depth, STRETCH_BITS)]);
    return most >= LONG_RUN / 4 ? later(count, most << STRETCH_BITS >> 1) : count;
}

/* Of `count` entries from `first`. Its segment is NULL if memory is short. */
static struct map_part part_new(mvstm_tx *tx, const struct build *build, size_t first, size_t count,
                                unsigned depth)
{
    const size_t capacity = capacity_for(bulk_of(build->entries + first, count, depth));
    struct map_segment *segment =
        capacity <= UINT32_MAX ? index_block_new(tx, sizeof *segment + capacity * sizeof(uintptr_t))
                               : NULL;
    const struct map_part part = {segment, (uint32_t)capacity, depth};

    if (!segment)
        return part;
    segment->built_with = (uint32_t)count;
    atomic_init(&segment->used, (uint32_t)count);
    atomic_init(&segment->touches, build->touches);
    atomic_init(&segment->oldest_awaited, build->oldest_awaited);
    atomic_init(&segment->newest_awaited, build->newest_awaited);
    for (size_t i = first; i < first + count; i++) {
        const struct map_entry *entry = build->entries[i];
        place(part, entry);
        if (build->kind == ATTIC)
            note_removal(part, entry);
    }
    return part;
}

/* Moves the entries of the lower half to the front, and returns how many they are. */
static size_t halve(const struct build *build)
{
    size_t lower = 0;

    for (size_t i = 0; i < build->kept; i++) {
        struct map_entry *entry = build->entries[i];
        build->entries[i] = build->entries[lower];
        build->entries[lower] = entry;
        lower += !(entry->hash & bit_below(build->depth));
    }
    return lower;
}

static struct successors successors_new(mvstm_tx *tx, const struct build *build)
{
    if (bulk_of(build->entries, build->kept, build->depth) <= most_entries(build->depth))
        return (struct successors){{part_new(tx, build, 0, build->kept, build->depth)}, 1};

    const size_t lower = halve(build);
    return (struct successors){{part_new(tx, build, 0, lower, build->depth + 1),
                                part_new(tx, build, lower, build->kept - lower, build->depth + 1)},
                               2};
}

static bool has_sources(const struct map_directory *directory, const struct build *build)
{
    if (!directory || !build->sources[0])
        return !directory;
    return directory_part(directory, build->hash).segment == build->sources[0] &&
           (!build->sources[1] || buddy_of(directory, build->hash).segment == build->sources[1]);
}

static uint64_t first_hash(size_t place, unsigned depth)
{
    return (uint64_t)place << 1 << (HASH_BITS - 1 - depth);
}

static struct map_part part_after(const struct map_directory *old, const struct build *build,
                                  const struct successors *successors, uint64_t hash)
{
    if (old && hash_prefix(hash ^ build->hash, build->depth) != 0)
        return directory_part(old, hash);
    return successors->parts[successors->count == 2 && (hash & bit_below(build->depth))];
}

static struct map_directory *directory_new(mvstm_tx *tx, const struct map_directory *old,
                                           const struct build *build,
                                           const struct successors *successors)
{
    unsigned depth = successors->parts[0].depth;

    for (size_t i = 0; old && depth < old->depth && i < (size_t)1 << old->depth; i++)
        depth = (unsigned)later(
            depth, part_after(old, build, successors, first_hash(i, old->depth)).depth);

    struct map_directory *directory =
        index_block_new(tx, sizeof *directory + (sizeof(struct map_part) << depth));
    if (!directory)
        return NULL;
    directory->depth = depth;
    for (size_t i = 0; i < (size_t)1 << depth; i++)
        directory->parts[i] = part_after(old, build, successors, first_hash(i, depth));
    return directory;
}

static void add_block(struct chain *blocks, void *block)
{
    if (block)
        chain_add(blocks, &block_header(block)->link);
}

/* One for each power of two in the age of the dead, so that an old snapshot that pins one of them
 * does not pin young ones with it. They are made first, as nothing may fail after the swap, and so
 * go by the birth, which unlike entry_reachable_from() cannot change meanwhile. */
struct bundles {
    uint64_t now;
    struct bundle *by_age[HASH_BITS];
};

static struct bundle **bundle_for(struct bundles *bundles, struct map_entry *entry)
{
    return &bundles->by_age[__builtin_clzl((bundles->now - block_header(entry)->birth) | 1)];
}

static bool make_bundles(mvstm_tx *tx, const struct build *build, struct bundles *bundles)
{
    *bundles = (struct bundles){.now = stamp_sequence(clock_newest())};
    for (size_t i = build->kept; i < build->count; i++) {
        struct bundle **bundle = bundle_for(bundles, build->entries[i]);
        if (!*bundle && !(*bundle = block_try_new(&tx->cache, sizeof **bundle, NEVER,
                                                  BLOCK_OF_BUNDLE, BEYOND_LIMIT)))
            return false;
    }
    return true;
}

static void bury(struct bundles *bundles, struct map_entry *entry)
{
    struct bundle *bundle = *bundle_for(bundles, entry);
    struct block_header *header = block_header(entry);

    block_header(bundle)->birth = earlier(block_header(bundle)->birth, entry_reachable_from(entry));
    bundle->bytes += block_footprint(header);
    header->link.next = bundle->blocks;
    bundle->blocks = &header->link;
}

/* Adds those that hold anything to `blocks`, and releases the others. */
static void close_bundles(const struct bundles *bundles, struct chain *blocks)
{
    for (size_t i = 0; i < HASH_BITS; i++) {
        struct bundle *bundle = bundles->by_age[i];
        if (bundle && bundle->blocks) {
            block_count_held_back((int64_t)bundle->bytes);
            add_block(blocks, bundle);
        } else if (bundle) {
            block_release(bundle);
        }
    }
}

static void drop_from_main(const struct build *build, struct bundles *bundles)
{
    const uint64_t now = stamp_sequence(clock_newest());

    for (size_t i = build->kept; i < build->count; i++) {
        entry_leave_main(build->entries[i], now);
        if (entry_unlist(build->entries[i]))
            bury(bundles, build->entries[i]);
    }
}

static void drop_from_attic(const mvstm_tx *tx, const struct build *build, struct bundles *bundles)
{
    const struct onlookers onlookers = attic_onlookers(tx);

    for (size_t i = build->kept; i < build->count; i++) {
        struct map_entry *entry = build->entries[i];
        if (!entry_unlist(entry))
            continue;
        if (onlookers_may_touch(onlookers, entry))
            bury(bundles, entry);
        else
            block_release(entry);
    }
}

static void discard_replaced(const mvstm_tx *tx, const struct build *build, struct bundles *bundles,
                             struct chain *blocks)
{
    add_block(blocks, build->sources[0]);
    add_block(blocks, build->sources[1]);
    if (build->kind == ATTIC)
        drop_from_attic(tx, build, bundles);
    else
        drop_from_main(build, bundles);
}

/* Adds the directory that it replaces to `blocks`. */
static bool swap_in(mvstm_tx *tx, const struct build *build, const struct successors *successors,
                    struct chain *blocks)
{
    for (struct map_directory *old; has_sources(old = limbo_guard(tx, build->index), build);) {
        struct map_directory *directory = directory_new(tx, old, build, successors);
        if (!directory)
            return false;
        raise_to(&build->index->rebuilt_at, block_header(directory)->birth);
        if (atomic_compare_exchange_strong(&build->index->directory, &old, directory)) {
            add_block(blocks, old);
            return true;
        }
        block_release(directory);
    }
    return false;
}

static bool replace(mvstm_tx *tx, const struct build *build)
{
    const struct successors successors = successors_new(tx, build);
    struct chain blocks = {NULL, NULL};
    struct bundles bundles;
    const bool is_swapped = make_bundles(tx, build, &bundles) && successors.parts[0].segment &&
                            successors.parts[successors.count - 1].segment &&
                            swap_in(tx, build, &successors, &blocks);

    if (is_swapped)
        discard_replaced(tx, build, &bundles, &blocks);
    for (size_t i = 0; !is_swapped && i < successors.count; i++) {
        if (successors.parts[i].segment)
            block_release(successors.parts[i].segment);
    }
    close_bundles(&bundles, &blocks);
    limbo_enter(tx, blocks);
    return is_swapped;
}

bool build_is_overtaken(mvstm_tx *tx, const struct build *build)
{
    return !has_sources(limbo_guard(tx, build->index), build);
}

bool build_finish(mvstm_tx *tx, struct build *build)
{
    const bool is_done =
        build_is_overtaken(tx, build) || replace(tx, build) || build_is_overtaken(tx, build);

    pool_free(build->entries);
    return is_done;
}
