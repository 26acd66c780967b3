/* Follows the vars that come and go at each address. */
#include "trace_keys.h"

#include <search.h>
#include <stdlib.h>

/* In the tree each is one address; a longer one serves to look for any inside it. */
struct span {
    uint64_t first;
    uint64_t last;
    uint64_t initial;
    uint32_t key; /* NONE until the var is used */
};

static int compare_spans(const void *left, const void *right)
{
    const struct span *a = left;
    const struct span *b = right;
    return (a->first > b->last) - (a->last < b->first);
}

static struct span *find_span(struct trace_keys *keys, uint64_t first, uint64_t last)
{
    struct span *const *found =
        tfind(&(struct span){first, last, 0, NONE}, &keys->live, compare_spans);
    return found ? *found : NULL;
}

static void forget(struct trace_keys *keys, uint64_t first, uint64_t size)
{
    uint64_t last = first + size - 1 < first ? UINT64_MAX : first + size - 1;
    for (struct span *span; size && (span = find_span(keys, first, last));) {
        tdelete(span, &keys->live, compare_spans);
        free(span);
    }
}

static struct span *renew(struct trace_keys *keys, uint64_t address, uint64_t initial)
{
    forget(keys, address, 1);
    struct span *span = allocate(1, sizeof *span);
    *span = (struct span){address, address, initial, NONE};
    if (!tsearch(span, &keys->live, compare_spans))
        out_of_memory();
    return span;
}

void trace_keys_note(struct trace_keys *keys, const struct event *event)
{
    if (event_has_text(event) && event->kind != EVENT_MISUSE &&
        !labels_define(&keys->labels, event))
        out_of_memory();
    if (event->kind == EVENT_QUIESCED)
        keys->last_grace = event->ticket;
    if (event->kind == EVENT_VAR_INIT)
        renew(keys, event->key, event->word);
    if (event->kind == EVENT_ALLOC || event->kind == EVENT_MEMORY_FRESH ||
        event->kind == EVENT_MEMORY_RELEASED || event->kind == EVENT_RETIRE_DUE) {
        forget(keys, event->key, event->word);
        labels_unname(&keys->labels, event->key, event->word);
    }
}

void trace_keys_note_commit(struct trace_keys *keys, const struct op *write, uint64_t ticket)
{
    struct key_past *past = &keys->pasts.at[write->key];
    if (ticket < past->first_commit)
        past->first_commit = ticket;
    past->newest = write->kind == OP_WRITE ? write->value : NONE;
    past->last_use = ticket;
}

static uint32_t name_of_value(struct trace_keys *keys, uint64_t word, bool is_none)
{
    return symbol_of_label(keys->history, is_none ? (struct label){"none"} : label_value(word));
}

/* After mvstm_quiesce() a program may move vars about. No older snapshot is left by then, so only
 * the var's first access afterwards can show it, by a value other than the newest. */
static bool has_been_moved_onto(struct trace_keys *keys, uint32_t key, const struct event *event)
{
    const struct key_past *past = &keys->pasts.at[key];
    return (event->flags & EVENT_OBSERVED) && past->last_use < keys->last_grace &&
           past->newest != NONE &&
           past->newest != trace_keys_value(keys, key, &(struct event){.word = event->held_value});
}

/* A program may put a var on the stack, or assign one, and tell nobody. */
static bool has_been_replaced(struct trace_keys *keys, const struct span *span,
                              const struct event *event, uint64_t since)
{
    bool is_plain = event->flags & EVENT_PLAIN;
    if (span->key != NONE && is_plain != trace_words_has(&keys->words, span->key))
        return true;
    if (is_plain)
        return false;
    if (!(event->flags & EVENT_OBSERVED) || event->held_clock != 0)
        return span->key != NONE && has_been_moved_onto(keys, span->key, event);
    return event->held_value != span->initial ||
           (span->key != NONE && keys->pasts.at[span->key].first_commit <= since);
}

uint32_t trace_keys_find(struct trace_keys *keys, const struct event *event, uint64_t since)
{
    struct span *span = find_span(keys, event->key, event->key);
    if (!span || has_been_replaced(keys, span, event, since))
        span = renew(keys, event->key, event->flags & EVENT_OBSERVED ? event->held_value : 0);
    if (span->key == NONE) {
        uint32_t name = symbol_of_label(keys->history, label_var(&keys->labels, event->key));
        uint32_t initial = name_of_value(keys, span->initial, keys->origin == TRACE_FOREIGN);
        span->key = history_add_key(keys->history, name, initial);
        PUSH(keys->pasts,
             (struct key_past){UINT64_MAX, 0, keys->history->keys.at[span->key].initial});
    }
    keys->pasts.at[span->key].last_use = event->ticket;
    return span->key;
}

uint32_t trace_keys_value(struct trace_keys *keys, uint32_t key, const struct event *event)
{
    return history_value(keys->history, key,
                         name_of_value(keys, event->word, event->flags & EVENT_NONE));
}

void trace_keys_free(struct trace_keys *keys)
{
    labels_free(&keys->labels);
    tdestroy(keys->live, free);
    free(keys->pasts.at);
}
