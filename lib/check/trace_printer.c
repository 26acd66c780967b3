/* Prints a trace as text. */
#include <inttypes.h>

#include "check/labels.h"
#include "check/trace.h"

static void print_access(FILE *out, const struct labels *labels, const struct event *event)
{
    fprintf(out, " %s", label_var(labels, first_of(event->key, event_bytes(event))).text);
    if (event->flags & EVENT_PLAIN)
        fprintf(out, " bytes=%d", __builtin_popcount(event_bytes(event)));
    if (event->kind == EVENT_ENSURE || (event->kind == EVENT_READ && event->phase == EVENT_PRE))
        return;
    fprintf(out, " %s %s", event->kind == EVENT_ADD ? "+=" : "=",
            event->flags & EVENT_NONE ? "none" : label_part(event->word, event_bytes(event)).text);
}

/* A long key comes in parts, and each line shows its own. */
static void print_key(FILE *out, const struct labels *labels, const struct event *event)
{
    const struct key_shape shape = key_shape_unpack(event->word);
    const size_t length = shape.length > 0 ? (shape.length - 1U) % KEY_PART_SIZE + 1 : 0;

    if (shape.form == KEY_NONE)
        fprintf(out, " %s", label_container(labels, event->key).text);
    else
        fprintf(
            out, " %s%s",
            label_key(labels, event->key, (enum key_form)shape.form, event->key_part, length).text,
            shape.inclusive ? " inclusive" : "");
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
    case EVENT_RETIRE_DUE:
        fprintf(out, " 0x%" PRIx64 " size=%" PRIu64, event->key, event->word);
        break;
    case EVENT_FRAMES_GONE:
        fprintf(out, " 0x%" PRIx64 " to 0x%" PRIx64, event->key, event->word);
        break;
    case EVENT_FREE:
    case EVENT_RETIRE:
    case EVENT_STALE_STORE:
    case EVENT_POISONED:
        fprintf(out, " 0x%" PRIx64, event->key);
        break;
    case EVENT_GAP:
        fprintf(out, " lost=%" PRIu64, event->word);
        break;
    case EVENT_MISUSE:
        fprintf(out, " %s", label_text(event->text, event->text_length).text);
        break;
    default:
        if (event_is_about_container(event))
            print_key(out, labels, event);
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
        if (event_has_text(&event) && event.kind != EVENT_MISUSE)
            (void)labels_define(&labels, &event);
        else
            print_event(out, &labels, &event);
    }
    labels_free(&labels);
    return status == TRACE_END;
}
