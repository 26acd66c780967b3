/* libFuzzer: any events, into a history and through the search. A file's checksums would stop
 * nearly every mutation, so the events are made directly, one from each four bytes. */
#include "../../tools/mvstm-check/decide/decide.h"
#include "../../tools/mvstm-check/read/trace_history.h"

#include <stdlib.h>
#include <string.h>

#define SECONDS_FOR_ONE_INPUT 0.5

enum {
    EVENT_BYTES = 4
};

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static struct event event_of(const uint8_t *bytes, uint64_t ticket)
{
    struct event event = {.ticket = ticket,
                          .kind = bytes[0] % EVENT_KIND_LIMIT,
                          .phase = bytes[1] % 3,
                          .handle = bytes[1] / 4 % 4,
                          .flags = bytes[1] / 16 % 4,
                          .result = (int8_t)(bytes[1] >= 224 ? 224 - bytes[1] : 0),
                          .key = bytes[2] % 8,
                          .word = bytes[3] % 8};
    if (event_has_text(&event)) {
        event.text = (const char *)bytes;
        event.text_length = EVENT_BYTES;
    } else if (bytes[2] >= 192) {
        event.flags |= EVENT_PLAIN;
        event.held_value = bytes[3] / 8 % 4;
        event.bytes = (uint8_t)(0xff >> bytes[2] / 8 % 8 << bytes[3] / 32);
    } else {
        event.held_value = bytes[3] / 8 % 4;
        event.held_clock = bytes[2] / 8 % 2;
    }
    return event;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct symbols symbols = {0};
    struct history history = {.symbols = &symbols};
    struct refusal refusal;
    struct trace_history *builder =
        trace_history_new(&history, size % 2 ? TRACE_FOREIGN : TRACE_ENGINE, &refusal);
    /* An event that is refused changes nothing, so going on reaches more. */
    for (size_t i = 0; i + EVENT_BYTES <= size; i += EVENT_BYTES) {
        struct event event = event_of(data + i, i + 1);
        if (event_kind_name(event.kind))
            (void)trace_history_feed(builder, &event);
    }
    trace_history_finish(builder);
    struct verdict verdict =
        decide(&history, size % ORDER_COUNT,
               (struct budget){.deadline = seconds_now() + SECONDS_FOR_ONE_INPUT});
    if (verdict.status == STATUS_UNDECIDED && strcmp(verdict.reason, TIME_IS_UP) != 0)
        abort();
    verdict_free(&verdict);
    history_free(&history);
    symbols_free(&symbols);
    return 0;
}
