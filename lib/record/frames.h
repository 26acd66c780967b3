/* What a handle's transaction has to do with the stack: where it runs, and what it writes there. */
#ifndef MVSTM_RECORD_FRAMES_H
#define MVSTM_RECORD_FRAMES_H

#include <stdatomic.h>

#include "check/event.h"
#include "record/regions.h"

/* The bounds of a fiber's stack are not known. This much below a body is taken to be on its own. */
#define FIBER_REACH ((uintptr_t)32 << 10)

struct frames {
    uintptr_t begin; /* near that of the transaction's begin; 0 if none is open */
    /* Of the innermost running body, or 0. Relaxed: a thread that a fiber has left may look at it,
     * and only compares it with its own frames. */
    _Atomic uintptr_t body;
    uintptr_t lowest_write; /* on the stack; UINTPTR_MAX if there is none */
    bool has_lost_some;
};

static inline uintptr_t frames_body(const struct frames *frames)
{
    return atomic_load_explicit(&frames->body, memory_order_relaxed);
}

static inline void frames_set_body(struct frames *frames, uintptr_t body)
{
    atomic_store_explicit(&frames->body, body, memory_order_relaxed);
}

static inline void frames_reset(struct frames *frames)
{
    frames->begin = 0;
    frames_set_body(frames, 0);
}

static ALWAYS_INLINE void frames_begin(struct frames *frames)
{
    frames->begin = CURRENT_FRAME;
    frames->lowest_write = UINTPTR_MAX;
    frames->has_lost_some = false;
}

/* Whether the transaction may have written to a frame that is gone. */
static inline bool frames_end(struct frames *frames)
{
    frames->begin = 0;
    return frames->has_lost_some;
}

static ALWAYS_INLINE bool frames_hold(const struct frames *frames, uintptr_t address)
{
    const uintptr_t here = CURRENT_FRAME;

    if (address < here)
        return false;
    if (likely(region_holds(thread_stack(), here)))
        return region_holds(thread_region, address);
    return address < frames_body(frames) && frames_body(frames) - here <= FIBER_REACH;
}

/* Says in the event of an access where its address lies. */
static ALWAYS_INLINE void frames_place(struct frames *frames, struct event *event)
{
    const bool writes = event->kind == EVENT_WRITE || event->kind == EVENT_ADD;

    if (unlikely(frames_hold(frames, event->key))) {
        event->flags |= EVENT_STACK;
        if (writes && event->key < frames->lowest_write)
            frames->lowest_write = event->key;
    } else if ((event->flags & EVENT_PLAIN) && region_holds(program_region, event->key)) {
        event->flags |= EVENT_STATIC;
    }
}

#endif
