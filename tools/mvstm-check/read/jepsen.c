/*
 * The transactions of a Jepsen history, for rw-register and list-append.
 *
 * Only an :ok tells what was read. Of a :fail, an :info or a call with no completion, what is left
 * is the writes.
 */
#include "jepsen.h"

#include <stdlib.h>
#include <string.h>

/* The event whose operations stand for the call. That is the completion, as in Elle, unless it only
 * repeats some of the invocation's writes, as a client may that lists how far it came. */
static const struct jepsen_event *choose_ops(struct jepsen *jepsen,
                                             const struct jepsen_event *invocation,
                                             const struct jepsen_event *completion)
{
    bool is_ok = completion->type == TYPE_OK;
    if (!completion->lists_ops)
        return invocation;
    bool agrees = jepsen_ops_within(jepsen, invocation, completion, is_ok);
    if (!is_ok && !agrees && jepsen_ops_within(jepsen, completion, invocation, false))
        return invocation;
    if (!agrees || (is_ok && invocation->op_count && invocation->op_count != completion->op_count))
        remark_on(&jepsen->reading->remarks, DOUBT_CONTRADICTION, completion->line);
    return completion->op_count || is_ok ? completion : invocation;
}

static void add_txn(struct jepsen *jepsen, uint32_t first)
{
    static const enum outcome outcomes[TYPE_COUNT] = {OUTCOME_UNKNOWN, OUTCOME_COMMITTED,
                                                      OUTCOME_ABORTED, OUTCOME_UNKNOWN};
    struct history *history = jepsen->reading->history;
    const struct jepsen_event *events = jepsen->events.at;
    uint32_t last = events[first].partner == NONE ? first : events[first].partner;
    const struct jepsen_event *end = &events[last];
    const struct jepsen_event *source =
        last == first ? end : choose_ops(jepsen, &events[first], end);
    if (end->type == TYPE_OK ? !end->lists_ops : end->type != TYPE_FAIL && !source->op_count)
        remark_on(&jepsen->reading->remarks, DOUBT_NO_OPERATIONS, end->line);
    for (uint32_t i = 0; i < source->op_count; i++) {
        struct op op = jepsen->ops.at[source->first_op + i];
        op.txn = history->txns.count;
        if (source->type == TYPE_OK || op_writes(&op))
            PUSH(history->ops, op);
    }
    PUSH(history->txns, (struct txn){.outcome = outcomes[end->type],
                                     .session = end->process,
                                     .line = end->line,
                                     .number = end->index,
                                     .invoked = first + 1,
                                     .completed = last + 1});
}

static void add_txns(struct jepsen *jepsen)
{
    struct remarks *remarks = &jepsen->reading->remarks;
    remarks->skipped = jepsen->event_count;
    for (uint32_t i = 0; i < jepsen->events.count; i++) {
        const struct jepsen_event *event = &jepsen->events.at[i];
        remarks->skipped -= event->is_txn;
        if (event->partner < i)
            continue;
        if (event->is_txn)
            add_txn(jepsen, i);
        else if (event->is_client && event->has_value)
            remark_on(remarks, DOUBT_SKIPPED_VALUE, event->line);
    }
}

/* Others are Jepsen's bank, set and counter workloads, and the registers that Knossos checks. */
static bool has_a_known_workload(const struct jepsen *jepsen)
{
    const struct reading *reading = jepsen->reading;
    for (uint32_t i = 0; i < jepsen->events.count && !reading->history->ops.count; i++) {
        const struct jepsen_event *event = &jepsen->events.at[i];
        if (event->is_client && !event->is_txn)
            return refuse(reading->refusal, event->line,
                          "this Jepsen history has events such as %.40s, but no transactions of "
                          "reads, writes or appends; only the rw-register and list-append "
                          "workloads can be checked here, so use Jepsen's checker for this one",
                          event->function == NONE
                              ? "this"
                              : symbol_text(reading->history->symbols, event->function));
    }
    return true;
}

/* A register may hold a vector, and that is known only once its writes have been seen. */
static void read_list_as_value(struct history *history, struct op *op)
{
    VECTOR(char) name = {0};
    PUSH(name, '[');
    for (uint32_t i = 0; i < op->length && name.count <= MAX_NAME_BYTES; i++) {
        if (i)
            PUSH(name, ' ');
        for (const char *c = history_value_text(history, history->elements.at[op->value + i]); *c;)
            PUSH(name, *c++);
    }
    PUSH(name, ']');
    op->kind = OP_READ;
    op->value = history_value(history, op->key, symbol_of(history->symbols, name.at, name.count));
    free(name.at);
}

static bool fit_op_to_key(struct history *history, struct op *op, struct refusal *refusal)
{
    const struct key *key = &history->keys.at[op->key];
    if (!key->is_list && op->kind == OP_READ_LIST)
        read_list_as_value(history, op);
    if (!key->is_list || op->kind == OP_APPEND || op->kind == OP_READ_LIST)
        return true;
    if (op->kind == OP_WRITE || op->value != key->initial)
        return refuse(refusal, op->line, "key %.40s is %s here, but is a list elsewhere",
                      history_key_text(history, op->key),
                      op->kind == OP_WRITE ? "written as a register" : "read as a single value");
    *op = (struct op){.kind = OP_READ_LIST, .txn = op->txn, .key = op->key, .line = op->line};
    return true;
}

/* A key is a list if it is appended to, or is read as one and never written. */
static bool settle_key_kinds(struct history *history, struct refusal *refusal)
{
    static const enum op_kind by_rising_weight[] = {OP_READ_LIST, OP_WRITE, OP_APPEND};
    for (size_t k = 0; k < sizeof by_rising_weight / sizeof *by_rising_weight; k++)
        for (uint32_t i = 0; i < history->ops.count; i++)
            if (history->ops.at[i].kind == by_rising_weight[k])
                history->keys.at[history->ops.at[i].key].is_list = by_rising_weight[k] != OP_WRITE;
    for (uint32_t i = 0; i < history->ops.count; i++)
        if (!fit_op_to_key(history, &history->ops.at[i], refusal))
            return false;
    return true;
}

bool jepsen_read(struct text *text, syntax_parser *parse, struct reading *reading)
{
    struct jepsen jepsen = {.reading = reading};
    struct forms forms = {.handle = jepsen_take_event,
                          .context = &jepsen,
                          .refusal = reading->refusal,
                          .budget = reading->budget};
    jepsen.forms = &forms;
    jepsen.nil = symbol_of(reading->history->symbols, "nil", strlen("nil"));
    bool is_read = parse(text, &forms) && jepsen_pair_events(&jepsen);
    if (is_read)
        add_txns(&jepsen);
    is_read = is_read && has_a_known_workload(&jepsen);
    forms_free(&forms);
    free(jepsen.events.at);
    free(jepsen.ops.at);
    return is_read && settle_key_kinds(reading->history, reading->refusal);
}
