/* Prints a trace as text. */
#include <inttypes.h>

#include "check/labels.h"
#include "check/trace.h"

static void print_access(FILE *out, const struct labels *labels, const struct event *event)
{
    fprintf(out, " %s", label_var(labels, event->key).text);
    if (event->kind == EVENT_ENSURE || (event->kind == EVENT_READ && event->phase == EVENT_PRE))
        return;
    fprintf(out, " %s %s", event->kind == EVENT_ADD ? "+=" : "=",
            event->flags & EVENT_NONE ? "none" : label_value(event->word).text);
}

static void print_arguments(FILE *out, const struct labels *labels, const struct event *event)
{
    switch (event->kind) {
    case EVENT_READ:
    case EVENT_WRITE:
    case EVENT_ADD:
    case EVENT_ENSURE:
    case EVENT_VAR_INIT:
        print_access(out, labels, event);
        break;
    case EVENT_BEGIN:
        fprintf(out, " flags=%" PRIu64, event->word);
        break;
    case EVENT_ALLOC:
    case EVENT_MEMORY_FRESH:
    case EVENT_MEMORY_RELEASED:
        fprintf(out, " 0x%" PRIx64 " size=%" PRIu64, event->key, event->word);
        break;
    case EVENT_FREE:
        fprintf(out, " 0x%" PRIx64, event->key);
        break;
    case EVENT_GAP:
        fprintf(out, " lost=%" PRIu64, event->word);
        break;
    case EVENT_MISUSE:
        fprintf(out, " %s", label_text(event->text, event->text_length).text);
        break;
    default:
        break;
    }
}

static void print_event(FILE *out, const struct labels *labels, const struct event *event)
{
    static const char *const phases[] = {"", "call ", "return "};
    const bool has_clock = event->kind == EVENT_BEGIN || event->kind == EVENT_READ ||
                           event->kind == EVENT_COMMIT || event->kind == EVENT_HOLD;

    fprintf(out, "%" PRIu64 " h%" PRIu32, event->ticket, event->handle);
    if (event_is_call(event))
        fprintf(out, "#%" PRIu32, event->tag);
    fprintf(out, " %s%s", phases[event->phase], event_kind_name(event->kind));
    print_arguments(out, labels, event);
    if (has_clock && event->phase == EVENT_POINT)
        fprintf(out, " clock=%" PRIu64, event->clock);
    if (event->result != 0)
        fprintf(out, " result=%d", event->result);
    if (event->site != 0)
        fprintf(out, " at %s", label_site(labels, event->site).text);
    fputc('\n', out);
}

bool trace_print(struct trace_reader *reader, FILE *out)
{
    struct labels labels = {0};
    struct event event;
    enum trace_status status;

    while ((status = trace_read(reader, &event)) == TRACE_EVENT) {
        /* A name that there is no memory for is shown as its address. */
        if (event.kind == EVENT_SITE || event.kind == EVENT_NAME)
            (void)labels_define(&labels, &event);
        else
            print_event(out, &labels, &event);
    }
    labels_free(&labels);
    return status == TRACE_END;
}
