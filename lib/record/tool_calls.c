/*
 * AddressSanitizer sees none of the engine's loads and stores, so it is asked about each access,
 * and again at the commit about each write. ThreadSanitizer is told that the end of a transaction
 * comes before all that a later one does.
 */
#include "record/tool_calls.h"

#include "check/array.h"
#include "record/channel.h"
#include "record/heap.h"
#include "record/tools.h"

/* Or, with a size of 0, the start of a nested body. */
struct target {
    uintptr_t inverted; /* so that it hides no leak */
    size_t size;
};

/* Of struct target: what each handle's transaction will write. */
static struct array targets[SLOTS];

static struct target target_of(const void *address, unsigned bytes)
{
    if (bytes == 0)
        return (struct target){~(uintptr_t)address, sizeof(mvstm_var)};
    return (struct target){~first_of((uintptr_t)address, (uint8_t)bytes),
                           (size_t)__builtin_popcount(bytes)};
}

static void check_target(struct target target, bool writes)
{
    tools_check_access((const void *)~target.inverted, target.size, writes);
}

/* For lack of memory the commit goes unchecked. */
static void push_target(struct array *list, struct target target)
{
    const size_t capacity = list->capacity;
    struct target *place = array_push(list, sizeof *place);

    /* Like a channel, the list of a live handle outlasts the unloading of a plug-in. */
    if (list->capacity != capacity)
        tools_excuse_leak(list->items);
    if (place)
        *place = target;
    else
        list->count = 0;
}

static void end_body(struct array *list, bool is_kept)
{
    struct target *items = list->items;
    size_t start = list->count;

    while (start > 0 && items[--start].size != 0)
        continue;
    /* The last write takes the place of the mark. */
    if (is_kept && list->count > 0)
        items[start] = items[--list->count];
    else
        list->count = start;
}

void tool_calls_before(unsigned slot, enum record_call call, const void *address, unsigned bytes)
{
    const struct target *writes = targets[slot].items;
    const bool is_accessible =
        address && (bytes != 0 || (uintptr_t)address % sizeof(mvstm_var) == 0);

    heap_serves_program = call == RECORD_ALLOC;
    if (call >= RECORD_READ && call <= RECORD_ADD && is_accessible)
        check_target(target_of(address, bytes), call != RECORD_READ);
    for (size_t i = 0; call == RECORD_COMMIT && i < targets[slot].count; i++)
        check_target(writes[i], true);
    if (call == RECORD_COMMIT || call == RECORD_ABORT) {
        array_clear(&targets[slot]);
        tools_release(&heap_token);
    }
}

void tool_calls_after(unsigned slot, enum record_call call, const void *address, unsigned bytes,
                      int result)
{
    heap_serves_program = false;
    if (call == RECORD_BEGIN || call == RECORD_COMMIT || channel_at(slot)->capture.reads_newest)
        tools_acquire(&heap_token);
    if (result != MVSTM_OK || !(tools & TOOL_ADDRESS))
        return;
    if (call == RECORD_WRITE || call == RECORD_ADD)
        push_target(&targets[slot], target_of(address, bytes));
    else if (call == RECORD_NEST)
        push_target(&targets[slot], (struct target){0});
    else if (call == RECORD_KEEP || call == RECORD_UNDO)
        end_body(&targets[slot], call == RECORD_KEEP);
    else if (call == RECORD_BEGIN)
        targets[slot].count = 0;
}

void tool_calls_close(unsigned slot)
{
    array_free(&targets[slot]);
}
