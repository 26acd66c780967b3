/* Making room in a log, by handing its old values to the snapshots that can read them. Lock-free.
 * Each call that can fail does so only if memory is short, and loses nothing. */
#ifndef MVSTM_EVACUATE_H
#define MVSTM_EVACUATE_H

#include "versions/log.h"

/* The owner's side. */

/* Can the ring take a commit of `count` writes, and its seal? */
static inline bool ring_has_room(const struct logs *logs, size_t count)
{
    return log_tail(&logs->ring) + count < logs->ring_end;
}

/* A log with room for these writes after its tail, or NULL. */
struct log *logs_make_room(struct logs *logs, const struct mvstm__writes *writes,
                           struct pool_cache *cache);

/* Empties and frees the overflow log, if there is one. */
bool logs_drop_overflow(struct logs *logs, struct pool_cache *cache);

/* Empties both logs and gives their pages back. */
bool logs_release(struct logs *logs, struct pool_cache *cache);

/* From any thread: empties the ring of a handle if it is idle, so that it can be unlisted. */
void ring_evacuate(unsigned slot, struct pool_cache *cache);

#endif
