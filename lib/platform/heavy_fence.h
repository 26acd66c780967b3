/*
 * A fence that a rare thread runs on behalf of all the others, so that they need none. Where the
 * kernel can, it also abandons their restartable sequences: see restartable.h.
 */
#ifndef MVSTM_HEAVY_FENCE_H
#define MVSTM_HEAVY_FENCE_H

#include <stdatomic.h>
#include <stdbool.h>

#include "platform/compiler.h"

/* Each includes those before it. */
enum fence_support {
    FENCE_NONE,          /* every thread must fence for itself */
    FENCE_ORDERS,        /* heavy_fence() runs a full fence on every thread */
    FENCE_RESTARTS,      /* and abandons the restartable sequences in progress */
    FENCE_RESTARTS_PAIRS /* and such a sequence can store 16 bytes at once */
};

extern HIDDEN _Atomic(enum fence_support) fence_support;

/* Registering takes the kernel microseconds while a process has one thread, and milliseconds later.
 * This does it ahead of time, and decides nothing. */
void heavy_fence_prepare(void);

/* Asks the kernel the first time, which is before any call below. For one thread at a time. */
void heavy_fence_init(void);

/* Drops to FENCE_NONE for good when a heavy_fence() fails. Relaxed: only advice, as each
 * heavy_fence() reports its own outcome. */
static inline enum fence_support heavy_fence_support(void)
{
    return atomic_load_explicit(&fence_support, memory_order_relaxed);
}

/* False if the kernel refuses. It does not wait for a thread that is stopped. */
bool heavy_fence(void);

#endif
