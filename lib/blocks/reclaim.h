/* Sweeping up after other handles, and finding memory that way if the pool has none. Lock-free. */
#ifndef MVSTM_RECLAIM_H
#define MVSTM_RECLAIM_H

#include "blocks/block.h"

/* Frees whatever of the handle's no snapshot needs. */
void reclaim_handle(unsigned slot);

/* Does so for every handle, and returns all unused memory to the kernel. */
void reclaim_everything(void);

/* Unlists a handle, or all, if it is idle and holds nothing that anybody needs. Every snapshot has
 * the commits with a stamp below `in_every_snapshot`. */
void reclaim_idle_slot(unsigned slot, uint64_t in_every_snapshot);
void reclaim_idle_slots(void);

/* These three try again after reclaim_everything(). They give NULL if memory is still short. */
void *reclaim_alloc(struct pool_cache *cache, size_t size, enum demand demand);
void *block_new(struct pool_cache *cache, size_t size, uint64_t birth, enum block_kind kind);
/* Moves `size` bytes into an array of `room`, and frees the old one unless it is `builtin`. */
void *reclaim_grow(struct pool_cache *cache, void *array, const void *builtin, size_t size,
                   size_t room, enum demand demand);

#endif
