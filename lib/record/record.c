/* The hooks of record.h for handles, their calls and the run. Each puts an event in a channel. */
#include "record/record.h"

#include <malloc.h>
#include <stdlib.h>

#include "record/emit.h"
#include "record/frames.h"
#include "record/heap.h"
#include "record/tool_calls.h"
#include "record/tools.h"

bool record_open(unsigned slot)
{
    const struct options *options = monitor_options();
    struct channel *channel = channel_obtain(slot, options->ring);

    if (!channel)
        return false;
    frames_reset(&channel->frames);
    emit(channel, capture_open(&channel->capture, slot, options->calls), false);
    return true;
}

void record_close(unsigned slot)
{
    tool_calls_close(slot);
    emit(channel_at(slot), (struct event){.kind = EVENT_CLOSE, .handle = slot}, false);
}

void record_left_open(unsigned slot)
{
    emit(channel_at(slot), (struct event){.kind = EVENT_LEFT_OPEN, .handle = slot}, false);
}

/* `bytes` is 0 but for plain memory. */
struct call {
    enum record_call kind;
    const void *address;
    uint64_t word;
    unsigned bytes;
    uint64_t clock;
    int result;
};

/* The event is stored after its ticket is taken, which would else wait for those stores. */
static ALWAYS_INLINE void emit_call(struct channel *channel, enum event_phase phase,
                                    struct call call)
{
    const uint32_t site = emit_site(channel);
    struct event *event = emit_reserve(channel, true);
    const bool observes =
        phase == EVENT_POINT && capture_is_access(&(struct event){.kind = (uint8_t)call.kind,
                                                                  .result = (int8_t)call.result});
    struct observation seen = {0};

    if (unlikely(!event))
        return;
    if (observes)
        seen = capture_observe(call.address, call.bytes);

    const uint64_t ticket = channel_take_ticket();
    capture_event(event, &channel->capture, phase, call.kind, call.address, call.word, call.clock,
                  call.result);
    event->ticket = ticket;
    event->site = site;
    if (observes)
        capture_confirm(event, seen, call.bytes);
    if (call.bytes != 0)
        capture_plain(event, call.bytes);
    if (observes && (call.bytes != 0 || call.kind == RECORD_WRITE || call.kind == RECORD_ADD))
        frames_place(&channel->frames, event);
    /* The program may store padding, or to memory that it has not initialised. */
    if (call.bytes != 0 && unlikely(tools & TOOL_VALGRIND))
        tools_mark_defined(event, sizeof *event);
    emit_publish(channel);
}

static ALWAYS_INLINE void emit_pre(struct channel *channel, struct call call)
{
    if (unlikely(tools))
        tool_calls_before(channel->capture.handle, call.kind, call.address, call.bytes);
    if (capture_call(&channel->capture, call.kind, call.word))
        emit_call(channel, EVENT_PRE, call);
}

static NOINLINE void emit_post(struct channel *channel, enum record_call kind, const void *address,
                               uint64_t word, unsigned bytes, int result)
{
    emit_call(channel, EVENT_POST, (struct call){kind, address, word, bytes, 0, result});
}

static ALWAYS_INLINE void emit_point(struct channel *channel, struct call call)
{
    if (unlikely(tools))
        tool_calls_after(channel->capture.handle, call.kind, call.address, call.bytes, call.result);
    emit_call(channel, EVENT_POINT, call);
    if (unlikely(channel->capture.bracketed))
        emit_post(channel, call.kind, call.address, call.word, call.bytes, call.result);
}

void record_pre(unsigned slot, enum record_call call, const void *address, uint64_t word)
{
    struct channel *channel = channel_at(slot);

    emit_pre(channel, (struct call){.kind = call, .address = address, .word = word});
    if (call == RECORD_BEGIN)
        frames_begin(&channel->frames);
    /* A commit into a dead frame may crash, so its report comes first. */
    else if ((call == RECORD_COMMIT || call == RECORD_ABORT) &&
             unlikely(frames_end(&channel->frames)))
        mvstm_check_flush();
}

void record_point(unsigned slot, enum record_call call, const void *address, uint64_t word,
                  uint64_t clock, int result)
{
    emit_point(channel_at(slot), (struct call){call, address, word, 0, clock, result});
}

void record_plain_pre(unsigned slot, enum record_call call, const void *word, uint64_t value,
                      unsigned bytes)
{
    emit_pre(channel_at(slot),
             (struct call){.kind = call, .address = word, .word = value, .bytes = bytes});
}

void record_plain_point(unsigned slot, enum record_call call, const void *word, uint64_t value,
                        unsigned bytes, uint64_t clock, int result)
{
    emit_point(channel_at(slot), (struct call){call, word, value, bytes, clock, result});
}

void record_structural(unsigned slot, bool on)
{
    channel_at(slot)->capture.structural = on;
}

void record_var_init(const mvstm_var *var, mvstm_word value)
{
    emit_note((struct event){.kind = EVENT_VAR_INIT, .key = (uintptr_t)var, .word = value});
}

void record_memory_fresh(const void *memory, size_t size)
{
    emit_note((struct event){.kind = EVENT_MEMORY_FRESH, .key = (uintptr_t)memory, .word = size});
}

void record_memory_released(const void *memory, size_t size)
{
    emit_note(
        (struct event){.kind = EVENT_MEMORY_RELEASED, .key = (uintptr_t)memory, .word = size});
}

void record_quiesced(unsigned slot)
{
    tools_acquire(&heap_token);
    emit_note((struct event){.kind = EVENT_QUIESCED, .handle = slot});
}

void record_retire_due(mvstm_hook *hook, void *arg)
{
    tools_acquire(&heap_token);
    emit_note((struct event){.kind = EVENT_RETIRE_DUE,
                             .key = (uintptr_t)arg,
                             .word = hook == free ? malloc_usable_size(arg) : 0});
}

void record_misuse(unsigned slot, const char *what)
{
    emit_note((struct event){.kind = EVENT_MISUSE, .handle = slot, .text = what});
}
