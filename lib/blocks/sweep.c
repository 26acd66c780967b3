/* The reclamation of blocks by interval; sweep.h has the design. */
#include "blocks/sweep.h"

#include "memory/block_memory.h"
#include "snapshot/snapshot.h"
#include "versions/location.h"

#ifndef SWEEP_BYTES
#define SWEEP_BYTES 16384U
#endif
#define HOLDERS_PER_PASS 128U

static struct graveyard *graveyards[SLOTS];
static struct stack due_hooks;
/* Relaxed, like retired_bytes: a statistic. */
static _Atomic uint64_t freed_bytes;
static _Atomic int64_t held_back_bytes;

/* Blocks under examination, and bounds on their lifetimes. */
struct sweep {
    struct link *blocks;
    uint64_t first_birth;
    uint64_t last_death;
};

static const struct sweep NOTHING_TO_SWEEP = {NULL, NEVER, 0};

void graveyard_install(struct graveyard *graveyard, unsigned slot)
{
    graveyards[slot] = graveyard;
}

static uint64_t retired_bytes(const struct graveyard *graveyard)
{
    return atomic_load_explicit(&graveyard->retired_bytes, memory_order_relaxed);
}

void block_retire(struct graveyard *graveyard, void *block, struct chain *retired)
{
    if (!block_kill(block, stamp_sequence(clock_newest())))
        return;
    atomic_store_explicit(&graveyard->retired_bytes,
                          retired_bytes(graveyard) + block_footprint(block_header(block)),
                          memory_order_relaxed);
    chain_add(retired, &block_header(block)->link);
}

static void gather(struct sweep *sweep, struct link *blocks)
{
    for (struct link *next; blocks; blocks = next) {
        const struct block_header *header = (const struct block_header *)blocks;
        sweep->first_birth = earlier(sweep->first_birth, header->birth);
        sweep->last_death = later(sweep->last_death, block_death(header));
        next = blocks->next;
        blocks->next = sweep->blocks;
        sweep->blocks = blocks;
    }
}

/* A shelf's floor only says when looking again is worthwhile. To look is always safe. */
static void gather_unless_held(struct sweep *sweep, struct atomic_pair *shelf, struct pin pin)
{
    const struct pair held = pair_load(shelf);

    if (held.second != 0 && held.first != pin.floor &&
        pair_cas(shelf, held, (struct pair){held.first, 0}))
        gather(sweep, (struct link *)held.second);
}

bool shelves_are_empty(unsigned slot)
{
    return pair_load(&graveyards[slot]->shelf).second == 0 &&
           pair_load(&graveyards[slot]->helping_shelf).second == 0;
}

static void gather_shelves(struct sweep *sweep, unsigned holder)
{
    if (shelves_are_empty(holder))
        return;
    gather_unless_held(sweep, &graveyards[holder]->shelf, pin_read(holder, 0));
    gather_unless_held(sweep, &graveyards[holder]->helping_shelf, pin_read_helping(holder));
}

/* Returns what was there for another pin, which this one must not be taken to hold. */
static struct link *shelve(struct atomic_pair *shelf, uint64_t floor, struct chain blocks)
{
    for (;;) {
        const struct pair held = pair_load(shelf);
        struct link *present = (struct link *)held.second;

        blocks.last->next = held.first == floor ? present : NULL;
        if (pair_cas(shelf, held, (struct pair){floor, (uintptr_t)blocks.first}))
            return held.first == floor ? NULL : present;
    }
}

static bool reaches(struct pin pin, uint64_t birth, uint64_t death)
{
    return (birth <= pin.snapshot || pin.is_moving) && pin.floor < death;
}

/* The pins that one pass over the blocks deals with, the youngest first: that one is likely to last
 * longest, so a block seldom goes from shelf to shelf. */
struct holders {
    size_t count;
    struct holder {
        struct pin pin;
        struct atomic_pair *shelf;
        struct chain pinned;
    } items[HOLDERS_PER_PASS];
};

static struct holder *holder_of(struct holders *holders, const struct block_header *header)
{
    for (size_t i = 0; i < holders->count; i++) {
        if (reaches(holders->items[i].pin, header->birth, block_death(header)))
            return &holders->items[i];
    }
    return NULL;
}

static void shelve_pinned(struct sweep *sweep, struct sweep *displaced, struct holders *holders)
{
    for (struct link **place = &sweep->blocks; holders->count != 0 && *place;) {
        struct block_header *header = (struct block_header *)*place;
        struct holder *holder = holder_of(holders, header);
        if (holder) {
            *place = header->link.next;
            chain_add(&holder->pinned, &header->link);
        } else {
            place = &header->link.next;
        }
    }
    for (; holders->count != 0; holders->count--) {
        const struct holder *holder = &holders->items[holders->count - 1];
        if (holder->pinned.first)
            gather(displaced, shelve(holder->shelf, holder->pin.floor, holder->pinned));
    }
}

static void add_holder(struct sweep *sweep, struct sweep *displaced, struct holders *holders,
                       struct atomic_pair *shelf, struct pin pin)
{
    if (!reaches(pin, sweep->first_birth, sweep->last_death))
        return;
    if (holders->count == HOLDERS_PER_PASS)
        shelve_pinned(sweep, displaced, holders);

    size_t place = holders->count++;
    for (; place > 0 && holders->items[place - 1].pin.floor < pin.floor; place--)
        holders->items[place] = holders->items[place - 1];
    holders->items[place] = (struct holder){pin, shelf, {NULL, NULL}};
}

/* An old snapshot may be given this memory next, and must not find it written since. */
static void clear_plain_stamps(const struct link *blocks)
{
    shadow_visit(&plain_stamps);
    for (; blocks; blocks = blocks->next)
        shadow_clear(&plain_stamps, (uintptr_t)blocks,
                     block_footprint((const struct block_header *)blocks));
    shadow_leave(&plain_stamps);
}

static void release_bundle(struct bundle *bundle)
{
    block_count_held_back(-(int64_t)bundle->bytes);
    for (struct link *block = bundle->blocks, *next; block; block = next) {
        next = block->next;
        block_release((struct block_header *)block + 1);
    }
    block_release(bundle);
}

/* Before they are, or memory that has gone back to the kernel could still count as retained. */
static void count_as_freed(const struct link *blocks)
{
    uint64_t bytes = 0;

    for (; blocks; blocks = blocks->next)
        bytes += block_footprint((const struct block_header *)blocks);
    atomic_fetch_add_explicit(&freed_bytes, bytes, memory_order_relaxed);
}

static void dispose_of(struct link *blocks)
{
    struct chain hooks = {NULL, NULL};

    count_as_freed(blocks);
    if (!shadow_is_empty(&plain_stamps))
        clear_plain_stamps(blocks);
    for (struct link *next; blocks; blocks = next) {
        struct block_header *header = (struct block_header *)blocks;
        next = blocks->next;
        if (block_kind(header) == BLOCK_OF_BUNDLE)
            release_bundle((struct bundle *)(header + 1));
        else if (block_kind(header) != BLOCK_OF_DATA)
            chain_add(&hooks, blocks);
        else
            block_release(header + 1);
    }
    stack_push(&due_hooks, hooks);
}

/* Of the blocks that nobody pins, the hooks may have to wait for some later snapshots too. */
static void put_off_hooks(struct sweep *sweep, struct sweep *displaced)
{
    uint64_t overtaken = NEVER;

    for (struct link **place = &sweep->blocks; *place;) {
        struct block_header *header = (struct block_header *)*place;
        const bool is_hook = block_kind(header) == BLOCK_OF_HOOK;
        if (is_hook && overtaken == NEVER)
            overtaken = pins_newest_overtaken();
        if (!is_hook || overtaken <= block_death(header)) {
            place = &header->link.next;
            continue;
        }
        atomic_store_explicit(&header->kind, BLOCK_OF_HOOK_PUT_OFF, memory_order_relaxed);
        atomic_store_explicit(&header->death, overtaken, memory_order_relaxed);
        *place = header->link.next;
        header->link.next = NULL;
        gather(displaced, &header->link);
    }
}

static void free_unpinned(struct sweep sweep)
{
    struct holders holders;

    holders.count = 0;
    while (sweep.blocks) {
        struct sweep displaced = NOTHING_TO_SWEEP;

        /* Pairs with snapshot_announce(). The clock has reached every death. */
        atomic_thread_fence(memory_order_seq_cst);
        FOR_EACH_LISTED(holder)
            add_holder(&sweep, &displaced, &holders, &graveyards[holder]->shelf,
                       pin_read(holder, sweep.last_death));
        /* Pairs with pin_for_help(). */
        atomic_thread_fence(memory_order_seq_cst);
        FOR_EACH_LISTED(helper)
            add_holder(&sweep, &displaced, &holders, &graveyards[helper]->helping_shelf,
                       pin_read_helping(helper));
        shelve_pinned(&sweep, &displaced, &holders);
        put_off_hooks(&sweep, &displaced);
        dispose_of(sweep.blocks);
        sweep = displaced;
    }
}

void block_hand_in(struct graveyard *graveyard, struct chain retired)
{
    if (retired_bytes(graveyard) - graveyard->swept_bytes < SWEEP_BYTES &&
        !block_memory_is_watched()) {
        stack_push(&graveyard->retired, retired);
        return;
    }
    struct sweep sweep = NOTHING_TO_SWEEP;
    graveyard->swept_bytes = retired_bytes(graveyard);
    gather(&sweep, retired.first);
    gather(&sweep, stack_take(&graveyard->retired));
    FOR_EACH_LISTED(holder)
        gather_shelves(&sweep, holder);
    free_unpinned(sweep);
}

void block_sweep(unsigned slot)
{
    struct sweep sweep = NOTHING_TO_SWEEP;

    gather(&sweep, stack_take(&graveyards[slot]->retired));
    gather_shelves(&sweep, slot);
    free_unpinned(sweep);
}

struct link *block_take_due_hooks(void)
{
    return stack_take(&due_hooks);
}

void block_count_held_back(int64_t bytes)
{
    atomic_fetch_add_explicit(&held_back_bytes, bytes, memory_order_relaxed);
}

uint64_t block_retained_bytes(void)
{
    const int64_t held_back = atomic_load_explicit(&held_back_bytes, memory_order_relaxed);
    const uint64_t freed = atomic_load_explicit(&freed_bytes, memory_order_relaxed);
    uint64_t retired = 0;

    for (unsigned slot = 0; slot < registry_size(); slot++)
        retired += retired_bytes(graveyards[slot]);
    return later(retired, freed) - freed + (held_back > 0 ? (uint64_t)held_back : 0);
}
