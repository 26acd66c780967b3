/*
 * A Jepsen history is read in steps: each event by itself (jepsen_events.c), then their order and
 * which completion ends which invocation (jepsen_calls.c), then the transactions (jepsen.c).
 */
#ifndef CHECK_TOOL_JEPSEN_H
#define CHECK_TOOL_JEPSEN_H

#include "formats.h"

enum event_type {
    TYPE_INVOKE,
    TYPE_OK,
    TYPE_FAIL,
    TYPE_INFO,
    TYPE_COUNT
};

struct jepsen_event {
    enum event_type type;
    uint32_t line;
    uint32_t process;  /* a symbol, or NONE */
    uint32_t function; /* likewise, of its :f */
    uint32_t first_op; /* in jepsen.ops */
    uint32_t op_count;
    uint32_t partner;  /* the other event of its call, or NONE */
    uint32_t position; /* among all the events of the file */
    int64_t index;     /* or its position, if it has none */
    double time;       /* NAN if it has none */
    bool has_index;
    bool has_value;
    bool lists_ops; /* its value is a list of them, perhaps an empty one */
    bool is_client; /* its process is a number, or absent */
    bool is_txn;    /* on its own evidence; a call is a transaction if either event is */
};

struct jepsen {
    struct reading *reading;
    const struct forms *forms;
    VECTOR(struct jepsen_event) events;
    VECTOR(struct op) ops; /* a read has a value only in an :ok */
    uint32_t event_count;  /* with those that were not kept */
    uint32_t nil;          /* the symbol */
};

/* The handler of forms; `context` is the struct jepsen. */
event_handler jepsen_take_event;

/* Puts the events in the order in which they happened, and sets their partners. */
bool jepsen_pair_events(struct jepsen *jepsen);

/* Whether the operations of `part` occur among those of `whole`, in their order. A nil of `part`
 * stands for any key or value. Reads count only if `with_reads`, and then only by their keys. */
bool jepsen_ops_within(const struct jepsen *jepsen, const struct jepsen_event *part,
                       const struct jepsen_event *whole, bool with_reads);

#endif
