/* Batches of old values for open snapshots. */
#include "core/kept.h"

#include <string.h>

#include "core/reclaim.h"
#include "core/snapshot.h"

/* With the header these make 4096, 512 and 64 bytes: little waste, and few classes in a cache. */
static const size_t batch_capacities[] = {255, 31, 3};
#define BATCH_SIZES (sizeof batch_capacities / sizeof batch_capacities[0])

/* Relaxed: a statistic. */
static _Atomic size_t total_bytes;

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
static bool make_batches(mvstm_tx *tx, struct chain *batches, const struct var_slot *values,
                         size_t count, enum demand demand)
{
    size_t bytes = 0;
    for (size_t kind = 0; count != 0;) {
        while (count < batch_capacities[kind] && kind + 1 < BATCH_SIZES)
            kind++;
        const size_t size = sizeof(struct kept_batch) + batch_capacities[kind] * sizeof *values;
        struct kept_batch *batch = reclaim_alloc(tx, size, demand);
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
static struct link *push(mvstm_tx *reader, uint64_t snapshot, struct chain batches)
{
    for (;;) {
        const struct pair kept = pair_load(&reader->kept);
        struct link *present = (struct link *)kept.second;

        batches.last->next = kept.first == snapshot ? present : NULL;
        if (kept.first > snapshot)
            return batches.first;
        if (pair_cas(&reader->kept, kept, (struct pair){snapshot, (uintptr_t)batches.first}))
            return kept.first == snapshot ? NULL : present;
    }
}

bool kept_add(mvstm_tx *tx, mvstm_tx *reader, uint64_t snapshot, const struct var_slot *values,
              size_t count, enum demand demand)
{
    struct chain batches = {NULL, NULL};
    const bool complete = make_batches(tx, &batches, values, count, demand);
    free_batches(complete && batches.first ? push(reader, snapshot, batches) : batches.first);
    return complete;
}

void kept_sweep(mvstm_tx *reader)
{
    const struct pair kept = pair_load(&reader->kept);
    if (kept.second == 0)
        return;
    /* Pairs with announce_and_fence(). A batch exists only once the clock is past its snapshot. */
    atomic_thread_fence(memory_order_seq_cst);
    if (pin_read(reader, kept.first + 1).snapshot > kept.first &&
        pair_cas(&reader->kept, kept, (struct pair){kept.first, 0}))
        free_batches((struct link *)kept.second);
}

size_t kept_bytes(void)
{
    return atomic_load_explicit(&total_bytes, memory_order_relaxed);
}
