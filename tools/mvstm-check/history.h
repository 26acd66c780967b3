/*
 * A history: what each transaction read and wrote, with no commit order. Every reader builds one.
 *
 * A key is a register, which writes replace, or a list, which appends extend at commit. A value
 * belongs to one key, so its id stands for both.
 */
#ifndef CHECK_TOOL_HISTORY_H
#define CHECK_TOOL_HISTORY_H

#include "base/table.h"

#include <stdbool.h>

/* Weakest first. */
enum level {
    LEVEL_RU,
    LEVEL_RC,
    LEVEL_SI,
    LEVEL_SER,
    LEVEL_COUNT
};
enum order {
    ORDER_NONE,
    ORDER_SESSION,
    ORDER_REALTIME,
    ORDER_COUNT
};

/* As on the command line. */
extern const char *const level_names[LEVEL_COUNT];
extern const char *const order_names[ORDER_COUNT];

enum outcome {
    OUTCOME_COMMITTED,
    OUTCOME_ABORTED,
    OUTCOME_UNKNOWN, /* may have committed, at any time after its invocation; it has no reads */
    OUTCOME_COUNT
};

enum op_kind {
    OP_READ,
    OP_WRITE,
    OP_READ_LIST,
    OP_APPEND
};

struct op {
    enum op_kind kind;
    uint32_t txn;
    uint32_t key;
    uint32_t value;  /* of OP_READ_LIST: where its values start in history.elements */
    uint32_t length; /* of OP_READ_LIST */
    uint32_t line;
    uint32_t origin; /* in a part: its index in the whole */
    /* Set by history_finish(): */
    uint32_t own_write;  /* the transaction's latest earlier write or append to the key, or NONE */
    uint32_t own_writes; /* how many of those there are */
    bool is_last_write;  /* no later one follows in the transaction */
};

struct txn {
    enum outcome outcome;
    enum level level;
    uint32_t session; /* a symbol, or NONE; a session's transactions are in order of their ids */
    uint32_t line;
    int64_t number;     /* what the input calls it */
    uint64_t invoked;   /* places in the input, */
    uint64_t completed; /* which are real time if history.has_real_time */
    /* Set by history_finish(): */
    uint32_t first_op;
    uint32_t end_op;
};

struct key {
    uint32_t name;         /* a symbol */
    uint32_t initial;      /* a value; a list starts empty instead */
    uint32_t initial_name; /* of that value */
    bool is_list;
};

struct value {
    uint32_t key;
    uint32_t name; /* a symbol */
};

struct history {
    VECTOR(struct txn) txns;
    VECTOR(struct op) ops;
    VECTOR(struct key) keys;
    VECTOR(struct value) values;
    id_vector elements;
    struct symbols *symbols;          /* not owned: the parts of a history share them */
    struct number_table key_ids;      /* by name; empty in a part */
    struct number_table first_values; /* the first value with each name; likewise */
    struct pair_table ids;       /* the rest: (identity, NONE) to key, and (name, key) to value */
    const struct history *whole; /* of a part, which it must outlive; else NULL */
    const char *format;
    const char *line_unit; /* what `line` counts */
    bool has_real_time;
};

static inline bool op_writes(const struct op *op)
{
    return op->kind == OP_WRITE || op->kind == OP_APPEND;
}

/* How much of a list that was read is not the transaction's own appends. */
static inline uint32_t op_external_length(const struct op *op)
{
    return op->length - op->own_writes;
}

/* Whether the operation's value becomes part of a state, should its transaction commit. */
static inline bool op_installs(const struct history *history, const struct op *op)
{
    return history->txns.at[op->txn].outcome != OUTCOME_ABORTED &&
           (op->kind == OP_APPEND || (op->kind == OP_WRITE && op->is_last_write));
}

/* The values that a read of either kind gave. */
static inline const uint32_t *op_values(const struct history *history, const struct op *op,
                                        uint32_t *count)
{
    *count = op->kind == OP_READ_LIST ? op->length : 1;
    return op->kind == OP_READ_LIST && op->length ? &history->elements.at[op->value] : &op->value;
}

/* Both find or add. The names are symbols. */
uint32_t history_key(struct history *history, uint32_t name, uint32_t initial_name);
uint32_t history_value(struct history *history, uint32_t key, uint32_t name);
/* A further key, even if another has that name. */
uint32_t history_add_key(struct history *history, uint32_t name, uint32_t initial_name);

const char *history_key_text(const struct history *history, uint32_t key);
const char *history_value_text(const struct history *history, uint32_t value);

/* Call once all is added. Transactions' operations may have been interleaved. */
void history_finish(struct history *history);
void history_set_level(struct history *history, enum level level);
uint32_t history_count(const struct history *history, enum outcome outcome);

/* The operations marked in `keep`, as a finished history. Transactions left empty are dropped.
 * A list that was read keeps only the elements marked in `keep_value`. */
struct history history_part(const struct history *history, const bool *keep,
                            const bool *keep_value);

void history_free(struct history *history);

#endif
