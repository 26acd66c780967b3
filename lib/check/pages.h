/* Memory for what is accessed at random. A large piece asks for huge pages: with small ones, the
 * checker spends more time on misses of the TLB than on all of its tests. */
#ifndef MVSTM_CHECK_PAGES_H
#define MVSTM_CHECK_PAGES_H

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "platform/compiler.h"

#define HUGE_PAGE ((size_t)2 << 20)

/* Zeroed, aligned to a pair of cache lines, and released by free(). `size` is a power of two, and
 * no less than that alignment. NULL for lack of memory. */
static inline void *pages_alloc(size_t size)
{
    void *memory = aligned_alloc(size < HUGE_PAGE ? CACHE_PAIR : HUGE_PAGE, size);

    if (!memory)
        return NULL;
    if (size >= HUGE_PAGE)
        madvise(memory, size, MADV_HUGEPAGE);
    return memset(memory, 0, size);
}

#endif
