/* Which key of the history an event of a trace means. */
#ifndef CHECK_TOOL_TRACE_KEYS_H
#define CHECK_TOOL_TRACE_KEYS_H

#include "../history.h"
#include "check/labels.h"
#include "check/trace.h"
#include "trace_words.h"

/* Times are tickets. */
struct key_past {
    uint64_t first_commit; /* of a write to it */
    uint64_t last_use;
    uint32_t newest; /* the value of the commit that returned last; NONE after an add */
};

/* Set the first two fields; the rest starts as zero bytes. */
struct trace_keys {
    struct history *history;
    enum trace_origin origin;
    struct labels labels;
    struct trace_words words;
    void *live;                    /* a search tree of the addresses that hold a known var */
    VECTOR(struct key_past) pasts; /* by key */
    uint64_t last_grace;           /* when mvstm_quiesce() last returned */
};

/* Takes in names, and the events after which memory holds new vars. Ignores all others. */
void trace_keys_note(struct trace_keys *keys, const struct event *event);
void trace_keys_note_commit(struct trace_keys *keys, const struct op *write, uint64_t ticket);

/* For an access that was called after the ticket `since`. */
uint32_t trace_keys_find(struct trace_keys *keys, const struct event *event, uint64_t since);
uint32_t trace_keys_value(struct trace_keys *keys, uint32_t key, const struct event *event);

void trace_keys_free(struct trace_keys *keys);

#endif
