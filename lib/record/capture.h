/*
 * Turns the engine's hooks into events. It has no state but the caller's, so anything that
 * implements record.h can use it. The caller adds the ticket and the site.
 */
#ifndef MVSTM_RECORD_CAPTURE_H
#define MVSTM_RECORD_CAPTURE_H

#include "check/event.h"
#include "clock/clock.h"
#include "record/record.h"

_Static_assert((int)RECORD_BEGIN == EVENT_BEGIN && (int)RECORD_COMMIT == EVENT_COMMIT &&
                   (int)RECORD_RETIRE == EVENT_RETIRE,
               "a call and its event have one number");

/* One handle's, from its opening on. */
struct capture {
    uint32_t handle;
    uint32_t tag;
    bool bracketed;    /* every call has a pre and a post event */
    bool reads_newest; /* the transaction is at one of the two weaker levels */
    bool structural;
};

static inline struct event capture_open(struct capture *capture, unsigned slot, bool bracketed)
{
    *capture = (struct capture){.handle = slot, .bracketed = bracketed};
    return (struct event){
        .kind = EVENT_OPEN, .handle = slot, .flags = bracketed ? EVENT_BRACKETED : 0};
}

/* For record_pre(). True if the call needs a pre event: its point may come late. */
static inline bool capture_call(struct capture *capture, enum record_call call, uint64_t word)
{
    capture->tag++;
    if (call == RECORD_BEGIN) {
        capture->reads_newest = word & (MVSTM_READ_COMMITTED | MVSTM_READ_UNCOMMITTED);
        capture->structural = false;
    }
    return capture->bracketed || call == RECORD_BEGIN || call == RECORD_COMMIT ||
           call == RECORD_ABORT || call == RECORD_HOLD ||
           (call == RECORD_READ && capture->reads_newest);
}

/* In place and field by field: a copy of the whole would stall on the narrow stores that made it.
 */
static inline void capture_event(struct event *event, const struct capture *capture,
                                 enum event_phase phase, enum record_call call, const void *address,
                                 uint64_t word, uint64_t clock, int result)
{
    event->key = (uintptr_t)address;
    event->word = word;
    event->clock = clock;
    event->held_value = 0;
    event->held_clock = 0;
    event->handle = capture->handle;
    event->tag = capture->tag;
    event->kind = (uint8_t)call;
    event->phase = (uint8_t)phase;
    event->flags = capture->structural ? EVENT_STRUCTURAL : 0;
    event->result = (int8_t)result;
}

/* After capture_event(), for plain memory. The other bytes are not the transaction's to show. */
static inline void capture_plain(struct event *event, unsigned bytes)
{
    event->word &= bits_of((uint8_t)bytes);
    event->bytes = bytes;
    event->flags |= EVENT_PLAIN;
}

static inline bool capture_is_access(const struct event *event)
{
    return event->kind >= EVENT_READ && event->kind <= EVENT_ENSURE && event->result == MVSTM_OK;
}

/* Its other bytes may be another thread's, or lie beyond the end of an object. */
__attribute__((no_sanitize("address", "thread"))) static inline uint64_t
capture_load_word(uint64_t word)
{
    return *(const volatile uint64_t *)(uintptr_t)word;
}

/* Acquire, in both: the loads stay in order. They pair with the store that applies a commit. */
static inline uint64_t capture_load_clock(const mvstm_var *var)
{
    return stamp_sequence(__atomic_load_n(&var->mvstm__stamp, __ATOMIC_ACQUIRE));
}

static inline mvstm_word capture_load_value(const mvstm_var *var)
{
    return __atomic_load_n(&var->mvstm__value, __ATOMIC_ACQUIRE);
}

/* What memory holds. Plain memory has no clock. */
struct observation {
    uint64_t value;
    uint64_t clock;
};

/* For the point of an access, just before it gets its ticket. `bytes` is 0 but for plain memory. */
static inline struct observation capture_observe(const void *address, unsigned bytes)
{
    struct observation seen = {0};

    if (bytes != 0)
        return (struct observation){capture_load_word((uintptr_t)address) & bits_of((uint8_t)bytes),
                                    0};
    do {
        seen.clock = capture_load_clock(address);
        seen.value = capture_load_value(address);
    } while (capture_load_clock(address) != seen.clock);
    return seen;
}

/* And just after: puts that in the event, and says whether a var still holds it. */
static inline void capture_confirm(struct event *event, struct observation seen, unsigned bytes)
{
    const mvstm_var *var = (const mvstm_var *)(uintptr_t)event->key;
    const bool is_steady = bytes == 0 && capture_load_value(var) == seen.value &&
                           capture_load_clock(var) == seen.clock;

    event->held_value = seen.value;
    event->held_clock = seen.clock;
    event->flags |= EVENT_OBSERVED;
    if (is_steady)
        event->flags |= EVENT_STEADY;
}

#endif
