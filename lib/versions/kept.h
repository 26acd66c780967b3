/*
 * The old values that writers have handed to an open snapshot, as their logs moved on.
 *
 * A location has one value in a snapshot, so this holds at most one for each, however long the
 * snapshot stays open. The batches hang from the reader's handle beside the snapshot that they are
 * for. Snapshots only grow, so once the handle has moved on, any thread may take them and free
 * them.
 *
 * Of the values that some commits replaced, a snapshot from before them needs all that an older one
 * does. So its batch holds only the others, and refers to that one's batch for the rest. Many
 * snapshots thus share one copy of a value, and none keeps a value that it does not need.
 */
#ifndef MVSTM_KEPT_H
#define MVSTM_KEPT_H

#include "versions/location_table.h"

/* Immutable once it is pushed, but for its references. */
struct kept_batch {
    struct link link;        /* the batch that its reader was given before */
    struct kept_batch *rest; /* more of its values, or NULL */
    _Atomic uint32_t references;
    uint32_t count;
    struct location_slot values[];
};

/* A handle's part. */
struct kept {
    struct atomic_pair batches; /* {snapshot, the newest batch} */
    _Atomic uint64_t copied; /* it has its own copy of what commits up to this sequence replaced */
};

void kept_install(struct kept *kept, unsigned slot);

/* The reader's side. */

/* The newest batch for its open `snapshot`, or NULL. Wait-free. */
static inline const struct kept_batch *kept_newest(const struct kept *kept, uint64_t snapshot)
{
    const struct pair batches = pair_load(&kept->batches);
    return batches.first == snapshot ? (const struct kept_batch *)batches.second : NULL;
}

static inline const struct kept_batch *kept_older(const struct kept_batch *batch)
{
    return (const struct kept_batch *)batch->link.next;
}

/* Relaxed: a writer that misses it only hands over more than it need, and one that sees it late is
 * not misled, as the handle's next snapshot is no older. */
static inline void kept_note_copied(struct kept *kept, uint64_t sequence)
{
    atomic_store_explicit(&kept->copied, sequence, memory_order_relaxed);
}

/* Any thread's side. All of it is lock-free. */

/* The first stamp whose old values the reader in `slot` still needs for `snapshot`. */
uint64_t kept_needed_from(unsigned slot, uint64_t snapshot);

/* A batch of these values and those of `rest`, which has yet to be pushed. NULL if memory is short.
 * One of the two calls after it follows. */
struct kept_batch *kept_batch_new(const struct location_slot *values, size_t count,
                                  struct kept_batch *rest, struct pool_cache *cache,
                                  enum demand demand);
void kept_add(unsigned slot, uint64_t snapshot, struct kept_batch *batch);
void kept_batch_drop(struct kept_batch *batch);

/* Frees its batches if their snapshot has ended. */
void kept_sweep(unsigned slot);

/* Bytes in all batches. */
size_t kept_bytes(void);

#endif
