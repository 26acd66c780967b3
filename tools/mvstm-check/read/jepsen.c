/*
 * The meaning of Jepsen events, for rw-register and list-append.
 *
 * The reads of an invocation are placeholders, so only its writes are kept, and an :ok replaces
 * them by its own operations. What is left for :fail, :info and no completion is the writes.
 */
#include "formats.h"

#include <stdlib.h>
#include <string.h>

enum field {
    FIELD_TYPE,
    FIELD_PROCESS,
    FIELD_VALUE,
    FIELD_F,
    FIELD_INDEX,
    FIELD_COUNT
};
enum type {
    TYPE_INVOKE,
    TYPE_OK,
    TYPE_FAIL,
    TYPE_INFO,
    TYPE_COUNT
};

static const char *const field_names[FIELD_COUNT] = {"type", "process", "value", "f", "index"};
static const char *const type_names[TYPE_COUNT] = {"invoke", "ok", "fail", "info"};

struct jepsen {
    struct history *history;
    struct refusal *refusal;
    const struct forms *forms;
    struct pair_table pending; /* (process, 0) to its transaction in flight */
    uint32_t nil;              /* the symbol */
    uint64_t events;
    uint32_t first_invocation; /* lines, or 0 */
    uint32_t first_lone_completion;
};

static bool name_of(struct jepsen *jepsen, const struct form *form, uint32_t *symbol)
{
    char name[MAX_NAME_BYTES];
    size_t length = form_spell(jepsen->forms, form, name);
    if (length > MAX_NAME_BYTES)
        return refuse(jepsen->refusal, form->line,
                      "a key or value is longer than the limit of %d bytes", MAX_NAME_BYTES);
    *symbol = symbol_of(jepsen->history->symbols, name, length);
    return true;
}

static bool value_of(struct jepsen *jepsen, const struct form *form, uint32_t key, uint32_t *value)
{
    uint32_t name = NONE;
    if (!name_of(jepsen, form, &name))
        return false;
    *value = history_value(jepsen->history, key, name);
    return true;
}

static bool read_list(struct jepsen *jepsen, const struct form *list, struct op *op)
{
    op->kind = OP_READ_LIST;
    op->value = jepsen->history->elements.count;
    op->length = list->length;
    const struct form *element = form_first(list);
    for (uint32_t i = 0; i < list->length; i++, element = form_next(element)) {
        uint32_t value = NONE;
        if (!value_of(jepsen, element, op->key, &value))
            return false;
        PUSH(jepsen->history->elements, value);
    }
    return true;
}

static bool read_op_kind(struct jepsen *jepsen, const struct form *form, enum op_kind *kind)
{
    if (form->kind != FORM_LIST || form->length != 3)
        return refuse(
            jepsen->refusal, form->line,
            "expected an operation: [:r key value], [:w key value] or [:append key value]");
    const struct form *verb = form_first(form);
    if (form_is(jepsen->forms, verb, "r") || form_is(jepsen->forms, verb, "read"))
        *kind = OP_READ;
    else if (form_is(jepsen->forms, verb, "w") || form_is(jepsen->forms, verb, "write"))
        *kind = OP_WRITE;
    else if (form_is(jepsen->forms, verb, "append"))
        *kind = OP_APPEND;
    else
        return refuse(jepsen->refusal, form->line,
                      "unknown operation '%.40s'; expected r, w or append",
                      form_text(jepsen->forms, verb));
    return true;
}

static bool read_op(struct jepsen *jepsen, const struct form *form, uint32_t txn, bool with_reads)
{
    struct op op = {.txn = txn, .line = form->line};
    if (!read_op_kind(jepsen, form, &op.kind))
        return false;
    if (op.kind == OP_READ && !with_reads)
        return true;
    const struct form *key = form_next(form_first(form));
    const struct form *value = form_next(key);
    uint32_t key_name = NONE;
    if (!name_of(jepsen, key, &key_name))
        return false;
    op.key = history_key(jepsen->history, key_name, jepsen->nil);
    bool is_list = op.kind == OP_READ && value->kind == FORM_LIST;
    if (!(is_list ? read_list(jepsen, value, &op) : value_of(jepsen, value, op.key, &op.value)))
        return false;
    PUSH(jepsen->history->ops, op);
    return true;
}

/* Until all is read, first_op and end_op delimit the operations that stand for a transaction. */
static bool read_ops(struct jepsen *jepsen, const struct form *event, const struct form *ops,
                     uint32_t txn, bool with_reads)
{
    if (!ops || ops->kind != FORM_LIST)
        return refuse(jepsen->refusal, event->line,
                      "the event's value is not a list of operations; only rw-register and "
                      "list-append histories can be checked");
    struct history *history = jepsen->history;
    history->txns.at[txn].first_op = history->ops.count;
    const struct form *op = form_first(ops);
    for (uint32_t i = 0; i < ops->length; i++, op = form_next(op))
        if (!read_op(jepsen, op, txn, with_reads))
            return false;
    history->txns.at[txn].end_op = history->ops.count;
    return true;
}

static bool find_fields(struct jepsen *jepsen, const struct form *event,
                        const struct form *fields[FIELD_COUNT])
{
    const struct form *key = form_first(event);
    for (uint32_t i = 0; i < event->length; i += 2, key = form_next(form_next(key))) {
        for (size_t field = 0; field < FIELD_COUNT; field++) {
            if (!form_is(jepsen->forms, key, field_names[field]))
                continue;
            if (fields[field])
                return refuse(jepsen->refusal, key->line, "the event has '%s' twice",
                              field_names[field]);
            fields[field] = form_next(key);
        }
    }
    return true;
}

static uint32_t add_txn(struct jepsen *jepsen, uint32_t process)
{
    PUSH(jepsen->history->txns, (struct txn){.outcome = OUTCOME_UNKNOWN,
                                             .session = process,
                                             .invoked = jepsen->events,
                                             .completed = jepsen->events});
    return jepsen->history->txns.count - 1;
}

/* A history may be all completions, as Elle's are when written by hand, but not partly so. */
static bool pair_up(struct jepsen *jepsen, enum type type, uint32_t process, uint32_t line,
                    uint32_t *txn)
{
    uint32_t *pending = pair_table_at(&jepsen->pending, process, 0);
    if (type == TYPE_INVOKE && *pending != NONE)
        return refuse(jepsen->refusal, line,
                      "process %.40s invokes again before its invocation on line %u has completed",
                      symbol_text(jepsen->history->symbols, process),
                      jepsen->history->txns.at[*pending].line);
    if (type == TYPE_INVOKE && !jepsen->first_invocation)
        jepsen->first_invocation = line;
    if (type != TYPE_INVOKE && *pending == NONE && !jepsen->first_lone_completion)
        jepsen->first_lone_completion = line;
    if (jepsen->first_invocation && jepsen->first_lone_completion)
        return refuse(jepsen->refusal, jepsen->first_lone_completion,
                      "this completion has no invocation by the same process before it");
    *txn = *pending != NONE ? *pending : add_txn(jepsen, process);
    *pending = type == TYPE_INVOKE ? *txn : NONE;
    return true;
}

static bool on_event(void *context, const struct forms *forms, const struct form *event)
{
    static const enum outcome outcomes[TYPE_COUNT] = {OUTCOME_UNKNOWN, OUTCOME_COMMITTED,
                                                      OUTCOME_ABORTED, OUTCOME_UNKNOWN};
    struct jepsen *jepsen = context;
    const struct form *fields[FIELD_COUNT] = {0};
    uint64_t position = jepsen->events++;
    if (!find_fields(jepsen, event, fields))
        return false;
    if (!fields[FIELD_TYPE] || !fields[FIELD_PROCESS])
        return refuse(jepsen->refusal, event->line, "the event has no '%s'",
                      field_names[fields[FIELD_TYPE] ? FIELD_PROCESS : FIELD_TYPE]);
    if (form_is(forms, fields[FIELD_PROCESS], "nemesis"))
        return true;
    enum type type = TYPE_INVOKE;
    while (type < TYPE_COUNT && !form_is(forms, fields[FIELD_TYPE], type_names[type]))
        type++;
    if (type == TYPE_COUNT)
        return refuse(jepsen->refusal, event->line,
                      "unknown type '%.40s'; expected invoke, ok, fail or info",
                      form_text(forms, fields[FIELD_TYPE]));
    /* Like the nemesis, other named processes only make notes. */
    if (type == TYPE_INFO && fields[FIELD_PROCESS]->kind != FORM_INTEGER &&
        !(fields[FIELD_F] && form_is(forms, fields[FIELD_F], "txn")))
        return true;

    uint32_t process = NONE;
    uint32_t id = NONE;
    if (!name_of(jepsen, fields[FIELD_PROCESS], &process) ||
        !pair_up(jepsen, type, process, event->line, &id))
        return false;
    struct txn *txn = &jepsen->history->txns.at[id];
    bool is_first_event = txn->line == 0;
    bool has_index = fields[FIELD_INDEX] && fields[FIELD_INDEX]->kind == FORM_INTEGER;
    txn->number =
        has_index ? strtoll(form_text(forms, fields[FIELD_INDEX]), NULL, 10) : (int64_t)position;
    txn->outcome = outcomes[type];
    txn->line = event->line;
    txn->completed = jepsen->events;
    if (type != TYPE_OK && !is_first_event)
        return true;
    return read_ops(jepsen, event, fields[FIELD_VALUE], id, type == TYPE_OK);
}

static void drop_replaced_ops(struct history *history)
{
    uint32_t kept = 0;
    for (uint32_t i = 0; i < history->ops.count; i++) {
        const struct txn *txn = &history->txns.at[history->ops.at[i].txn];
        if (i >= txn->first_op && i < txn->end_op)
            history->ops.at[kept++] = history->ops.at[i];
    }
    history->ops.count = kept;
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

bool jepsen_read(struct text *text, syntax_parser *parse, struct history *history,
                 struct refusal *refusal, struct budget budget)
{
    struct jepsen jepsen = {.history = history, .refusal = refusal};
    struct forms forms = {
        .handle = on_event, .context = &jepsen, .refusal = refusal, .budget = budget};
    jepsen.forms = &forms;
    jepsen.nil = symbol_of(history->symbols, "nil", strlen("nil"));
    bool parsed = parse(text, &forms);
    forms_free(&forms);
    pair_table_free(&jepsen.pending);
    if (!parsed)
        return false;
    history->has_real_time = jepsen.first_invocation != 0;
    drop_replaced_ops(history);
    return settle_key_kinds(history, refusal);
}
