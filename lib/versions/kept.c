/* Batches of old values for open snapshots. */
#include "versions/kept.h"

#include <string.h>

#include "snapshot/snapshot.h"

/* With the header these fit 4096, 512, 64 and 32 bytes, so a cache needs few classes. */
static const size_t batch_capacities[] = {254, 30, 2, 0};
#define BATCH_SIZES (sizeof batch_capacities / sizeof batch_capacities[0])

/* Relaxed: a statistic. */
static _Atomic size_t total_bytes;

static struct kept *kept_at[SLOTS];

void kept_install(struct kept *kept, unsigned slot)
{
    kept_at[slot] = kept;
}

uint64_t kept_needed_from(unsigned slot, uint64_t snapshot)
{
    /* Relaxed: see kept_note_copied(). */
    const uint64_t copied = atomic_load_explicit(&kept_at[slot]->copied, memory_order_relaxed);
    return snapshot_limit(later(snapshot, copied));
}

/* Acquire and release pair with each other: every reader is done before the last frees it. */
static bool drop_reference(struct kept_batch *batch)
{
    return atomic_fetch_sub_explicit(&batch->references, 1, memory_order_acq_rel) == 1;
}

void kept_batch_drop(struct kept_batch *batch)
{
    for (struct kept_batch *rest; batch && drop_reference(batch); batch = rest) {
        rest = batch->rest;
        atomic_fetch_sub_explicit(&total_bytes, pool_object_size(batch), memory_order_relaxed);
        pool_free(batch);
    }
}

static void free_batches(struct link *batches)
{
    for (struct link *next; batches; batches = next) {
        next = batches->next;
        kept_batch_drop((struct kept_batch *)batches);
    }
}

/* The largest that is then at least half full. */
static size_t capacity_for(size_t count)
{
    size_t kind = 0;

    while (2 * count < batch_capacities[kind] && kind + 1 < BATCH_SIZES)
        kind++;
    return batch_capacities[kind];
}

struct kept_batch *kept_batch_new(const struct location_slot *values, size_t count,
                                  struct kept_batch *rest, struct pool_cache *cache,
                                  enum demand demand)
{
    /* Relaxed: it is still private. */
    if (rest)
        atomic_fetch_add_explicit(&rest->references, 1, memory_order_relaxed);
    do {
        const size_t capacity = capacity_for(count);
        struct kept_batch *batch =
            pool_alloc(cache, sizeof *batch + capacity * sizeof *values, demand);
        if (!batch) {
            kept_batch_drop(rest);
            return NULL;
        }
        atomic_fetch_add_explicit(&total_bytes, pool_object_size(batch), memory_order_relaxed);
        atomic_init(&batch->references, 1);
        batch->rest = rest;
        batch->count = (uint32_t)earlier(count, capacity);
        count -= batch->count;
        memcpy(batch->values, values + count, batch->count * sizeof *values);
        rest = batch;
    } while (count != 0);
    return rest;
}

/* Returns the batches that are of no more use: those displaced, or the new one if too late. */
static struct link *push(struct kept *reader, uint64_t snapshot, struct link *batch)
{
    for (;;) {
        const struct pair kept = pair_load(&reader->batches);
        struct link *present = (struct link *)kept.second;

        batch->next = kept.first == snapshot ? present : NULL;
        if (kept.first > snapshot)
            return batch;
        if (pair_cas(&reader->batches, kept, (struct pair){snapshot, (uintptr_t)batch}))
            return kept.first == snapshot ? NULL : present;
    }
}

void kept_add(unsigned slot, uint64_t snapshot, struct kept_batch *batch)
{
    free_batches(push(kept_at[slot], snapshot, &batch->link));
}

void kept_sweep(unsigned slot)
{
    struct kept *reader = kept_at[slot];
    const struct pair kept = pair_load(&reader->batches);
    if (kept.second == 0)
        return;
    /* Pairs with snapshot_announce(). A batch exists only once the clock is past its snapshot. */
    atomic_thread_fence(memory_order_seq_cst);
    if (pin_read(slot, kept.first + 1).snapshot > kept.first &&
        pair_cas(&reader->batches, kept, (struct pair){kept.first, 0}))
        free_batches((struct link *)kept.second);
}

size_t kept_bytes(void)
{
    return atomic_load_explicit(&total_bytes, memory_order_relaxed);
}
