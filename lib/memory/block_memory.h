/*
 * The memory of blocks: objects that have a header of `header_size` bytes, and then the block. In a
 * release build these calls are the pool's. Checking mode holds a freed block back for a while, and
 * under a sanitizer supplies the objects itself (record/memory.h).
 */
#ifndef MVSTM_BLOCK_MEMORY_H
#define MVSTM_BLOCK_MEMORY_H

#include "memory/pool.h"
#include "record/memory.h"

/* Zeroed, or NULL if memory is short. */
static inline void *block_memory_alloc(struct pool_cache *cache, size_t header_size, size_t size,
                                       enum demand demand)
{
#ifdef MVSTM_CHECK
    if (record_wants_heap()) {
        if (!budget_charge(header_size + size, demand))
            return NULL;
        void *object = record_heap_alloc(header_size, size);
        if (!object)
            budget_refund(header_size + size);
        return object;
    }
#endif
    return pool_alloc_zeroed(cache, header_size + size, demand);
}

/* Whether a sanitizer is watching. It sees a stale pointer only once the block has been freed. */
static inline bool block_memory_is_watched(void)
{
#ifdef MVSTM_CHECK
    return record_has_tools();
#else
    return false;
#endif
}

/* The start of the object that holds `address`, or NULL. */
static inline void *block_memory_at(const void *address)
{
#ifdef MVSTM_CHECK
    if (!pool_object_at(address))
        return record_heap_object_at(address);
#endif
    return pool_object_at(address);
}

static inline size_t block_memory_size(const void *object)
{
#ifdef MVSTM_CHECK
    if (!pool_object_at(object))
        return record_heap_object_size(object);
#endif
    return pool_object_size(object);
}

/* Frees the blocks that are due to leave quarantine, or with `all` every one. */
static inline void block_memory_drain(size_t header_size, bool all)
{
    (void)header_size;
    (void)all;
#ifdef MVSTM_CHECK
    for (char *block; (block = record_quarantine_leave(all));)
        pool_free(block - header_size);
#endif
}

static inline void block_memory_free(void *object, size_t header_size)
{
    (void)header_size;
#ifdef MVSTM_CHECK
    if (!pool_object_at(object)) {
        budget_refund(record_heap_object_size(object));
        record_heap_free(object);
        return;
    }
    if (record_quarantine((char *)object + header_size, pool_object_size(object) - header_size)) {
        block_memory_drain(header_size, false);
        return;
    }
#endif
    pool_free(object);
}

#endif
