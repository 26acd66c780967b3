/*
 * The old values that writers have handed to an open snapshot, as their logs moved on.
 *
 * A var has one value in a snapshot, so this holds at most one for each var, however long the
 * snapshot stays open. The batches hang from the reader's handle beside the snapshot that they are
 * for. Snapshots only grow, so once the handle has moved on, any thread may take them and free
 * them.
 */
#ifndef MVSTM_KEPT_H
#define MVSTM_KEPT_H

#include "core/tx.h"

/* Immutable once it is pushed. */
struct kept_batch {
    struct link link; /* the next older batch */
    size_t count;
    struct var_slot values[];
};

/* Gives `count` values to `reader` for `snapshot`: all, or if memory is short, none. Lock-free. */
bool kept_add(mvstm_tx *tx, mvstm_tx *reader, uint64_t snapshot, const struct var_slot *values,
              size_t count, enum demand demand);

/* The newest batch for the handle's own open `snapshot`, or NULL. Wait-free. */
static inline const struct kept_batch *kept_newest(const mvstm_tx *tx, uint64_t snapshot)
{
    const struct pair kept = pair_load(&tx->kept);
    return kept.first == snapshot ? (const struct kept_batch *)kept.second : NULL;
}

static inline const struct kept_batch *kept_older(const struct kept_batch *batch)
{
    return (const struct kept_batch *)batch->link.next;
}

/* Frees the batches of `reader` if their snapshot has ended. From any thread. */
void kept_sweep(mvstm_tx *reader);

/* Bytes in all batches. */
size_t kept_bytes(void);

#endif
