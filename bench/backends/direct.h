/* Bodies that access memory directly, since a lock or the compiler protects them. */
#ifndef BENCH_DIRECT_H
#define BENCH_DIRECT_H

#include "plain.h"

typedef struct tm_tx tm_tx; /* never defined: a body is handed NULL */
typedef struct {
    uint64_t aborts;
} tm_thread;

#define tm_load(tx, cell) ((void)(tx), *(cell))
#define tm_store(tx, cell, value) ((void)(tx), (void)(*(cell) = (value)))
#define tm_alloc(tx, size) ((void)(tx), tm_require(malloc(size)))
#define tm_free(tx, block, size) ((void)(tx), free(block))

static inline tm_thread tm_attach(void)
{
    return (tm_thread){0};
}

static inline uint64_t tm_detach(tm_thread *thread)
{
    return thread->aborts;
}

#endif
