/* Batches of old values for open snapshots. */
#include "versions/kept.h"

#include <string.h>

#include "snapshot/snapshot.h"

/* With the header these make 4096, 512 and 64 bytes: little waste, and few classes in a cache. */
static const size_t batch_capacities[] = {255, 31, 3};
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

static void free_batches(struct link *batch)
{
    size_t bytes = 0;
    for (struct link *next; batch; batch = next) {
        next = batch->next;
        bytes += pool_object_size(batch);
        pool_free(batch);
    }
    if (bytes != 0)
        atomic_fetch_sub_explicit(&total_bytes, bytes, memory_order_relaxed);
}

/* False if memory ran short, with what was made so far in `batches`. */
static bool make_batches(struct chain *batches, const struct location_slot *values, size_t count,
                         struct pool_cache *cache, enum demand demand)
{
    size_t bytes = 0;
    for (size_t kind = 0; count != 0;) {
        while (count < batch_capacities[kind] && kind + 1 < BATCH_SIZES)
            kind++;
        const size_t size = sizeof(struct kept_batch) + batch_capacities[kind] * sizeof *values;
        struct kept_batch *batch = pool_alloc(cache, size, demand);
        if (!batch)
            break;
        batch->count = count < batch_capacities[kind] ? count : batch_capacities[kind];
        count -= batch->count;
        memcpy(batch->values, values + count, batch->count * sizeof *values);
        chain_add(batches, &batch->link);
        bytes += size;
    }
    atomic_fetch_add_explicit(&total_bytes, bytes, memory_order_relaxed);
    return count == 0;
}

/* Returns the batches that are of no more use: those displaced, or the new ones if too late. */
static struct link *push(struct kept *reader, uint64_t snapshot, struct chain batches)
{
    for (;;) {
        const struct pair kept = pair_load(&reader->batches);
        struct link *present = (struct link *)kept.second;

        batches.last->next = kept.first == snapshot ? present : NULL;
        if (kept.first > snapshot)
            return batches.first;
        if (pair_cas(&reader->batches, kept, (struct pair){snapshot, (uintptr_t)batches.first}))
            return kept.first == snapshot ? NULL : present;
    }
}

bool kept_add(unsigned slot, uint64_t snapshot, const struct location_slot *values, size_t count,
              struct pool_cache *cache, enum demand demand)
{
    struct chain batches = {NULL, NULL};
    const bool complete = make_batches(&batches, values, count, cache, demand);
    free_batches(complete && batches.first ? push(kept_at[slot], snapshot, batches)
                                           : batches.first);
    return complete;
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
