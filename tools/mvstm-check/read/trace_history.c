/* Cuts the calls of each handle into transactions. */
#include "trace_history.h"

#include "trace_keys.h"

#include <inttypes.h>
#include <mvstm/base.h>
#include <stdlib.h>
#include <string.h>

#define LOST_VARS "vars changed by mvstm_add()"
#define LOST_COUNTERS "the counts of insertions that serializable walks of a hash map read"
#define NEED_STAMPS " were left out: their values need the stamps"

struct connection {
    uint32_t session;  /* a symbol */
    uint32_t openings; /* of this handle */
    uint32_t txn;      /* the open one, or NONE */
    uint64_t called;   /* the ticket of the latest pre event of a begin */
    uint64_t previous; /* the ticket of the latest finished call */
    uint64_t commit_called;
    bool is_committing;
    VECTOR(struct op) ops;
    id_vector nest_starts; /* indices in `ops` */
};

struct trace_history {
    struct history *history;
    struct refusal *refusal;
    enum event_phase result_phase; /* of the event that says what a call did */
    struct trace_keys keys;
    VECTOR(struct connection) connections;
    struct pair_table connection_ids; /* (0, handle) */
    struct number_table counters;     /* not NONE for a key that a container added to */
    bool has_gap;
};

struct trace_history *trace_history_new(struct history *history, enum trace_origin origin,
                                        struct refusal *refusal)
{
    struct trace_history *builder = allocate(1, sizeof *builder);
    builder->history = history;
    builder->refusal = refusal;
    builder->result_phase = origin == TRACE_ENGINE ? EVENT_POINT : EVENT_POST;
    builder->keys = (struct trace_keys){.history = history, .origin = origin};
    history->line_unit = "event";
    history->has_real_time = true;
    return builder;
}

static struct connection *connection_of(struct trace_history *builder, uint32_t handle)
{
    uint32_t *id = pair_table_at(&builder->connection_ids, 0, handle);
    if (*id == NONE) {
        *id = builder->connections.count;
        PUSH(builder->connections, (struct connection){.session = NONE, .txn = NONE});
    }
    return &builder->connections.at[*id];
}

/* A handle that is opened again is another connection: "3", then "3.2". */
static void open_session(struct trace_history *builder, struct connection *connection,
                         uint32_t handle)
{
    char name[sizeof "4294967295.4294967295"];
    int length = snprintf(name, sizeof name, "%" PRIu32, handle);
    if (connection->openings++)
        length = snprintf(name, sizeof name, "%" PRIu32 ".%" PRIu32, handle, connection->openings);
    connection->session = symbol_of(builder->history->symbols, name, (size_t)length);
}

static enum level level_of_flags(uint64_t flags)
{
    if (flags & MVSTM_SERIALIZABLE)
        return LEVEL_SER;
    if (flags & MVSTM_READ_COMMITTED)
        return LEVEL_RC;
    return flags & MVSTM_READ_UNCOMMITTED ? LEVEL_RU : LEVEL_SI;
}

static void begin_txn(struct trace_history *builder, struct connection *connection,
                      const struct event *event)
{
    if (connection->session == NONE)
        open_session(builder, connection, event->handle);
    connection->txn = builder->history->txns.count;
    PUSH(builder->history->txns, (struct txn){.level = level_of_flags(event->word),
                                              .session = connection->session,
                                              .line = (uint32_t)event->ticket,
                                              .number = connection->txn + 1,
                                              .invoked = connection->called});
}

static void end_commit_call(struct trace_history *builder, struct connection *connection,
                            bool succeeded, uint64_t ticket)
{
    if (connection->is_committing)
        trace_words_commit_ended(
            &builder->keys.words, connection->ops.at, connection->ops.count,
            (struct commit_span){connection->commit_called, ticket, succeeded});
    connection->is_committing = false;
}

static void end_txn(struct trace_history *builder, struct connection *connection,
                    enum outcome outcome, uint64_t ticket)
{
    struct txn *txn = &builder->history->txns.at[connection->txn];
    end_commit_call(builder, connection, outcome == OUTCOME_COMMITTED, ticket);
    txn->outcome = outcome;
    txn->completed = ticket > txn->invoked ? ticket : txn->invoked;
    for (uint32_t i = 0; i < connection->ops.count; i++) {
        const struct op *op = &connection->ops.at[i];
        if (op_writes(op) && outcome == OUTCOME_COMMITTED)
            trace_keys_note_commit(&builder->keys, op, ticket);
        if (op_writes(op) || outcome != OUTCOME_UNKNOWN)
            PUSH(builder->history->ops, *op);
    }
    connection->txn = NONE;
    connection->ops.count = connection->nest_starts.count = 0;
}

/* The reads of a failed nested body stay, except those that saw its own writes. */
static void undo_nested(struct connection *connection, uint32_t first)
{
    struct pair_table written = {0};
    uint32_t kept = first;
    for (uint32_t i = first; i < connection->ops.count; i++) {
        struct op op = connection->ops.at[i];
        if (op_writes(&op))
            *pair_table_at(&written, op.key, 0) = i;
        else if (pair_table_get(&written, op.key, 0) == NONE)
            connection->ops.at[kept++] = op;
    }
    connection->ops.count = kept;
    pair_table_free(&written);
}

/* Until the end, OP_APPEND stands for an add. */
static void add_access(struct trace_history *builder, struct connection *connection,
                       const struct event *event)
{
    struct op op = {.kind = event->kind == EVENT_READ    ? OP_READ
                            : event->kind == EVENT_WRITE ? OP_WRITE
                                                         : OP_APPEND,
                    .txn = connection->txn,
                    .key = trace_keys_find(&builder->keys, event, connection->previous),
                    .line = (uint32_t)event->ticket};
    op.value = event->flags & EVENT_PLAIN
                   ? trace_words_add(&builder->keys.words, op.key, event, connection->previous)
                   : trace_keys_value(&builder->keys, op.key, event);
    if (op.kind == OP_APPEND && (event->flags & EVENT_STRUCTURAL))
        *number_table_at(&builder->counters, op.key) = 0;
    PUSH(connection->ops, op);
}

static enum outcome outcome_of_commit(const struct trace_history *builder, int result)
{
    if (result == MVSTM_TIMEOUT && builder->result_phase == EVENT_POST)
        return OUTCOME_UNKNOWN;
    return result == MVSTM_OK ? OUTCOME_COMMITTED : OUTCOME_ABORTED;
}

static void take_call_in_txn(struct trace_history *builder, struct connection *connection,
                             const struct event *event)
{
    if (event_withdraws_commit(event)) {
        end_commit_call(builder, connection, false, event->ticket);
    } else if (event->kind == EVENT_COMMIT) {
        end_txn(builder, connection, outcome_of_commit(builder, event->result), event->ticket);
    } else if (event->result != MVSTM_OK) {
        return;
    } else if (event->kind == EVENT_ABORT) {
        end_txn(builder, connection, OUTCOME_ABORTED, event->ticket);
    } else if (event->kind == EVENT_READ || event->kind == EVENT_WRITE ||
               event->kind == EVENT_ADD) {
        add_access(builder, connection, event);
    } else if (event->kind == EVENT_ALLOC) {
        trace_keys_note(&builder->keys, event);
    } else if (event->kind == EVENT_NEST) {
        PUSH(connection->nest_starts, connection->ops.count);
    } else if ((event->kind == EVENT_KEEP || event->kind == EVENT_UNDO) &&
               connection->nest_starts.count) {
        uint32_t first = POP(connection->nest_starts);
        if (event->kind == EVENT_UNDO)
            undo_nested(connection, first);
    }
}

static bool take_call(struct trace_history *builder, const struct event *event)
{
    struct connection *connection = connection_of(builder, event->handle);
    if (event->phase == EVENT_PRE && event->kind == EVENT_BEGIN)
        connection->called = event->ticket;
    if (event->phase == EVENT_PRE)
        connection->is_committing = event->kind == EVENT_COMMIT;
    if (event->phase == EVENT_PRE && connection->is_committing) {
        connection->commit_called = event->ticket;
        trace_words_commit_called(&builder->keys.words, connection->ops.at, connection->ops.count);
    }
    if (event->phase != builder->result_phase)
        return true;
    bool is_open = connection->txn != NONE;
    if (event->result == MVSTM_OK && is_open == (event->kind == EVENT_BEGIN))
        return refuse(builder->refusal, 0, "event %" PRIu64 ": %s with %s transaction open",
                      event->ticket, event_kind_name(event->kind), is_open ? "another" : "no");
    if (is_open)
        take_call_in_txn(builder, connection, event);
    else if (event->result == MVSTM_OK)
        begin_txn(builder, connection, event);
    connection->previous = event->ticket;
    return true;
}

bool trace_history_feed(struct trace_history *builder, const struct event *event)
{
    builder->has_gap |= event->kind == EVENT_GAP || event->kind == EVENT_JOINED;
    if (builder->has_gap)
        return true;
    if (event->ticket >= NONE)
        return refuse(builder->refusal, 0, "a search is limited to traces of %" PRIu32 " events",
                      NONE - 1);
    if (event_is_call(event))
        return take_call(builder, event);
    if (event->kind == EVENT_OPEN)
        open_session(builder, connection_of(builder, event->handle), event->handle);
    else
        trace_keys_note(&builder->keys, event);
    return true;
}

/* What an add leaves in a var depends on the order of commits, so such a var cannot be searched
 * over. Returns NULL, or what was lost besides adds by leaving them out. */
static const char *drop_vars_with_adds(struct trace_history *builder)
{
    struct history *history = builder->history;
    bool *has_add = allocate(history->keys.count, sizeof *has_add);
    for (uint32_t i = 0; i < history->ops.count; i++)
        has_add[history->ops.at[i].key] |= history->ops.at[i].kind == OP_APPEND;
    bool has_lost_var = false;
    bool has_lost_counter = false;
    uint32_t kept = 0;
    for (uint32_t i = 0; i < history->ops.count; i++) {
        struct op op = history->ops.at[i];
        if (!has_add[op.key])
            history->ops.at[kept++] = op;
        else if (op.kind != OP_APPEND && *number_table_at(&builder->counters, op.key) == NONE)
            has_lost_var = true;
        else if (op.kind != OP_APPEND)
            has_lost_counter = true;
    }
    history->ops.count = kept;
    free(has_add);
    if (has_lost_var && has_lost_counter)
        return LOST_VARS " and " LOST_COUNTERS NEED_STAMPS;
    if (has_lost_var)
        return LOST_VARS NEED_STAMPS;
    return has_lost_counter ? LOST_COUNTERS NEED_STAMPS : NULL;
}

const char *trace_history_finish(struct trace_history *builder)
{
    struct history *history = builder->history;
    for (uint32_t c = 0; c < builder->connections.count; c++) {
        struct connection *connection = &builder->connections.at[c];
        if (connection->txn != NONE)
            end_txn(builder, connection,
                    connection->is_committing ? OUTCOME_UNKNOWN : OUTCOME_ABORTED, NONE);
        free(connection->ops.at);
        free(connection->nest_starts.at);
    }
    const char *shortfall = drop_vars_with_adds(builder);
    /* A lost write could explain any read, so not even a violation can be shown. */
    if (builder->has_gap) {
        shortfall = "the trace has gaps";
        history->ops.count = 0;
    }
    trace_words_finish(&builder->keys.words, history);
    history_finish(history);
    trace_keys_free(&builder->keys);
    number_table_free(&builder->counters);
    pair_table_free(&builder->connection_ids);
    free(builder->connections.at);
    free(builder);
    return shortfall;
}
