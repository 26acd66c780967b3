/* The hooks of record.h for bodies: frames that return, and calls of mvstm_atomic() that go astray.
 */
#include "record/frames.h"

#include "record/emit.h"

/* The handle whose body this thread entered last. Fibers can leave it wrong, so it is only a hint.
 */
static __thread unsigned running_slot;

static void lose_frames_below(unsigned slot, uintptr_t frame)
{
    struct frames *frames = &channel_at(slot)->frames;

    emit_on_handle(
        slot,
        (struct event){.kind = EVENT_FRAMES_GONE, .key = frames->lowest_write, .word = frame});
    frames->lowest_write = frame;
    frames->has_lost_some = true;
}

static bool share_thread_stack(uintptr_t first, uintptr_t second)
{
    return region_holds(thread_stack(), first) && region_holds(thread_stack(), second);
}

void record_frames_gone(unsigned slot, const void *frame)
{
    const uintptr_t lowest = channel_at(slot)->frames.lowest_write;

    if (lowest < (uintptr_t)frame && share_thread_stack(lowest, (uintptr_t)frame))
        lose_frames_below(slot, (uintptr_t)frame);
}

struct record_body record_body_entered(unsigned slot, const void *frame)
{
    struct frames *frames = &channel_at(slot)->frames;
    const struct record_body body = {slot, running_slot, frames_body(frames)};

    running_slot = slot;
    frames_set_body(frames, (uintptr_t)frame);
    return body;
}

void record_body_left(const struct record_body *body)
{
    struct frames *frames = &channel_at(body->slot)->frames;
    const uintptr_t frame = frames_body(frames);

    running_slot = body->outer_slot;
    frames_set_body(frames, body->outer_frame);
    if (frames->begin != 0 && frames->lowest_write < frame &&
        (frame - frames->lowest_write <= FIBER_REACH ||
         share_thread_stack(frames->lowest_write, frame)))
        lose_frames_below(body->slot, frame);
}

/* The function that began a transaction may have returned, but one that runs a body has not. */
static bool is_on_another_stack(const struct frames *frames)
{
    if (frames_body(frames) != 0)
        return !frame_is_callers(frames_body(frames));
    return region_holds(thread_stack(), frames->begin) !=
           region_holds(thread_stack(), CURRENT_FRAME);
}

void record_atomic(unsigned slot)
{
    const struct frames *own = &channel_at(slot)->frames;

    if (own->begin != 0 && is_on_another_stack(own))
        emit_on_handle(slot, (struct event){.kind = EVENT_OTHER_FIBER});
    if (running_slot == 0 || running_slot == slot)
        return;

    const uintptr_t body = frames_body(&channel_at(running_slot)->frames);
    if (body != 0 && frame_is_callers(body))
        emit_note((struct event){.kind = EVENT_APART, .handle = running_slot});
}
