/*
 * Spans: runs of granules from the kernel, each cut into objects of one size. A map from addresses
 * to their descriptors tells whether any pointer is ours, and which object it lies in.
 */
#ifndef MVSTM_SPAN_H
#define MVSTM_SPAN_H

#include "memory/budget.h"
#include "platform/os.h"
#include "platform/pair.h"

/* One for each granule, and never freed. A span is known by that of its first granule. */
struct span {
    _Atomic(char *) base;        /* the span's first byte, or NULL if the granule is not ours */
    _Atomic size_t object_size;  /* 0 while the span is not in use */
    _Atomic(struct span *) next; /* in a span_stack */
    _Atomic uint64_t free_list;  /* the pool's */
};

/* A Treiber stack. The top is {count of changes, span}; the count is against ABA. */
struct span_stack {
    struct atomic_pair top;
};

void span_push(struct span_stack *stack, struct span *span);
struct span *span_pop(struct span_stack *stack);

/* A granule for good, which is in no span or budget. NULL if memory is short. */
char *granule_take(void);

/* A span of one granule, or of one object if that is larger. NULL if memory is short. */
struct span *span_new(size_t object_size, enum demand demand);
void span_delete(struct span *span);

/* The descriptor of the granule at `address`; NULL if it lies in no span. Wait-free. */
struct span *span_at(const void *address);

/* Relaxed: these are set before the span's objects are handed out, and stay until all return. */
static inline char *span_base(const struct span *span)
{
    return atomic_load_explicit(&span->base, memory_order_relaxed);
}

static inline size_t span_object_size(const struct span *span)
{
    return atomic_load_explicit(&span->object_size, memory_order_relaxed);
}

#endif
