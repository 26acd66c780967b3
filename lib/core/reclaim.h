/* Finding memory: by sweeping up what no snapshot needs any more, if the pool has none. */
#ifndef MVSTM_RECLAIM_H
#define MVSTM_RECLAIM_H

#include "core/tx.h"

/* Frees whatever of the handle's no snapshot needs. From any thread; lock-free. */
void reclaim_handle(mvstm_tx *tx);

/* Does so for every handle, and returns all unused memory to the kernel. Lock-free. */
void reclaim_everything(void);

/* pool_alloc() from the handle's cache, with a second try after reclaim_everything(). */
void *reclaim_alloc(mvstm_tx *tx, size_t size, enum demand demand);

/*
 * Moves an array of `size` bytes into twice the room, and frees the old one unless it is `builtin`.
 * NULL, with the array untouched, if memory is short.
 */
void *reclaim_double(mvstm_tx *tx, void *array, const void *builtin, size_t size,
                     enum demand demand);

#endif
