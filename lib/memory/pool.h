/*
 * The lock-free allocator behind everything in the engine, which cannot use malloc: a thread
 * stopped in there may hold a lock.
 *
 * No span has an owner. Any thread frees an object by pushing it on its span's free list, and the
 * first such push puts the span on the stack of its size class. A thread allocates by popping a
 * span from there and taking the whole free list into its cache. So a thread that stops or idles
 * holds back at most one span of each class, and any thread can return the rest to the kernel.
 */
#ifndef MVSTM_POOL_H
#define MVSTM_POOL_H

#include "memory/budget.h"
#include "platform/stack.h"

/* Steps of 16 bytes up to 512, then four steps to each doubling up to 4 MiB. */
#define POOL_CLASSES 84

/* AddressSanitizer lets this much of a free object be read, to recognise a double free. */
#define POOL_READABLE_PREFIX 32

/* Objects set aside for one thread at a time. All-zero bytes are an empty cache. */
struct pool_cache {
    struct pool_bin {
        struct link *free;
        char *uncut; /* the rest of a new span, whose pages are untouched */
    } bins[POOL_CLASSES];
};

/*
 * NULL if memory is short. Aligned to 16 bytes, and to 128 if `size` is over 512. Only blocks
 * (blocks/block.h) may hold vars. Without a cache it is slower, but sets nothing aside.
 */
void *pool_alloc(struct pool_cache *cache, size_t size, enum demand demand);
void *pool_alloc_zeroed(struct pool_cache *cache, size_t size, enum demand demand);
/* From any thread. NULL is ignored. */
void pool_free(void *object);

/* The start of the object that holds `address`, or NULL if that is not the pool's. Wait-free. */
void *pool_object_at(const void *address);
size_t pool_object_size(const void *object);

void pool_cache_flush(struct pool_cache *cache);
/* Returns the spans with no object in use to the kernel. */
void pool_trim(void);
/* Changes whenever a cache is refilled. While it stands still, trimming costs nobody anything. */
unsigned pool_activity(void);

#endif
