/* The fields and operations of one Jepsen event. */
#include "jepsen.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum field {
    FIELD_TYPE,
    FIELD_PROCESS,
    FIELD_VALUE,
    FIELD_F,
    FIELD_INDEX,
    FIELD_TIME,
    FIELD_COUNT
};

enum {
    OP_ITEMS = 3 /* verb, key and value */
};

static const char *const field_names[FIELD_COUNT] = {"type", "process", "value",
                                                     "f",    "index",   "time"};
static const char *const type_names[TYPE_COUNT] = {"invoke", "ok", "fail", "info"};

static bool name_of(struct jepsen *jepsen, const struct form *form, uint32_t *symbol)
{
    char name[MAX_NAME_BYTES];
    size_t length = form_spell(jepsen->forms, form, name);
    if (length > MAX_NAME_BYTES)
        return refuse(jepsen->reading->refusal, form->line,
                      "a key or value is longer than the limit of %d bytes", MAX_NAME_BYTES);
    *symbol = symbol_of(jepsen->reading->history->symbols, name, length);
    return true;
}

static bool value_of(struct jepsen *jepsen, const struct form *form, uint32_t key, uint32_t *value)
{
    uint32_t name = NONE;
    if (!name_of(jepsen, form, &name))
        return false;
    *value = history_value(jepsen->reading->history, key, name);
    return true;
}

static bool read_list(struct jepsen *jepsen, const struct form *list, struct op *op)
{
    struct history *history = jepsen->reading->history;
    op->kind = OP_READ_LIST;
    op->value = history->elements.count;
    op->length = list->length;
    const struct form *element = form_first(list);
    for (uint32_t i = 0; i < list->length; i++, element = form_next(element)) {
        uint32_t value = NONE;
        if (!value_of(jepsen, element, op->key, &value))
            return false;
        PUSH(history->elements, value);
    }
    return true;
}

static bool is_filled_list(const struct form *form)
{
    return form && form->kind == FORM_LIST && form->length > 0;
}

/* Whether the form is a list that starts with the verb of an operation. */
static bool find_verb(const struct forms *forms, const struct form *form, enum op_kind *kind)
{
    static const struct {
        const char *word;
        enum op_kind kind;
    } verbs[] = {{"r", OP_READ},
                 {"w", OP_WRITE},
                 {"append", OP_APPEND},
                 {"read", OP_READ},
                 {"write", OP_WRITE}};
    for (size_t i = 0; is_filled_list(form) && i < sizeof verbs / sizeof *verbs; i++) {
        *kind = verbs[i].kind;
        if (form_is(forms, form_first(form), verbs[i].word))
            return true;
    }
    return false;
}

static bool read_op_kind(struct jepsen *jepsen, const struct form *form, enum op_kind *kind)
{
    struct reading *reading = jepsen->reading;
    bool has_verb = find_verb(jepsen->forms, form, kind);
    if (!has_verb && is_filled_list(form))
        return refuse(reading->refusal, form->line,
                      "unknown operation '%.40s'; expected r, w or append",
                      form_text(jepsen->forms, form_first(form)));
    if (!has_verb || form->length < OP_ITEMS - (*kind == OP_READ))
        return refuse(
            reading->refusal, form->line,
            "expected an operation: [:r key value], [:w key value] or [:append key value]");
    if (form->length > OP_ITEMS)
        remark_on(&reading->remarks, DOUBT_EXTRA_ITEMS, form->line);
    return true;
}

/* As in Elle, a read with no value is one of nil. */
static bool read_op(struct jepsen *jepsen, const struct form *form, enum event_type type)
{
    struct history *history = jepsen->reading->history;
    struct op op = {.line = form->line};
    uint32_t key_name = NONE;
    if (!read_op_kind(jepsen, form, &op.kind))
        return false;
    const struct form *key = form_next(form_first(form));
    if (!name_of(jepsen, key, &key_name))
        return false;
    op.key = history_key(history, key_name, jepsen->nil);
    op.value = history->keys.at[op.key].initial;
    if (form->length >= OP_ITEMS && (op.kind != OP_READ || type == TYPE_OK)) {
        const struct form *value = form_next(key);
        bool is_list = op.kind == OP_READ && value->kind == FORM_LIST;
        if (!(is_list ? read_list(jepsen, value, &op) : value_of(jepsen, value, op.key, &op.value)))
            return false;
    }
    PUSH(jepsen->ops, op);
    return true;
}

static bool read_ops(struct jepsen *jepsen, const struct form *ops, struct jepsen_event *event)
{
    if (ops->kind != FORM_LIST)
        return refuse(jepsen->reading->refusal, event->line,
                      "the transaction's value is not a list of operations");
    const struct form *op = form_first(ops);
    for (uint32_t i = 0; i < ops->length; i++, op = form_next(op))
        if (!read_op(jepsen, op, event->type))
            return false;
    event->op_count = ops->length;
    event->lists_ops = true;
    return true;
}

static bool holds_an_op(const struct forms *forms, const struct form *value)
{
    enum op_kind kind;
    if (!is_filled_list(value))
        return false;
    const struct form *item = form_first(value);
    for (uint32_t i = 0; i < value->length; i++, item = form_next(item))
        if (find_verb(forms, item, &kind))
            return true;
    return false;
}

/* Workloads give a transaction any :f, so it is known by its value. What is nearly one has to count
 * too, and be refused, or a slip would drop it from the check. */
static bool read_value(struct jepsen *jepsen, const struct form *const fields[FIELD_COUNT],
                       struct jepsen_event *event)
{
    const struct form *value = fields[FIELD_VALUE];
    bool has_ops = holds_an_op(jepsen->forms, value);
    bool is_txn_by_name = fields[FIELD_F] && form_is(jepsen->forms, fields[FIELD_F], "txn");
    bool is_bare_list = !fields[FIELD_F] && event->is_client && value && value->kind == FORM_LIST;
    event->is_txn = has_ops || is_txn_by_name || is_bare_list;
    /* A call that went wrong may give the error as its value. */
    bool may_be_an_error = !has_ops && (event->type == TYPE_FAIL || event->type == TYPE_INFO);
    return !event->is_txn || !value || may_be_an_error || read_ops(jepsen, value, event);
}

/* A field that is nil counts as absent. */
static bool find_fields(struct jepsen *jepsen, const struct form *event,
                        const struct form *fields[FIELD_COUNT])
{
    const struct form *key = form_first(event);
    for (uint32_t i = 0; i < event->length; i += 2, key = form_next(form_next(key))) {
        size_t field = 0;
        while (field < FIELD_COUNT && !form_is(jepsen->forms, key, field_names[field]))
            field++;
        if (field == FIELD_COUNT || form_next(key)->kind == FORM_NIL)
            continue;
        if (fields[field])
            return refuse(jepsen->reading->refusal, key->line, "the event has '%s' twice",
                          field_names[field]);
        fields[field] = form_next(key);
    }
    return fields[FIELD_TYPE] ||
           refuse(jepsen->reading->refusal, event->line, "the event has no 'type'");
}

static bool read_type(struct jepsen *jepsen, const struct form *form, struct jepsen_event *event)
{
    for (event->type = TYPE_INVOKE; event->type < TYPE_COUNT; event->type++)
        if (form_is(jepsen->forms, form, type_names[event->type]))
            return true;
    return refuse(jepsen->reading->refusal, event->line,
                  "unknown type '%.40s'; expected invoke, ok, fail or info",
                  form_text(jepsen->forms, form));
}

/* Some writers of JSON quote every 64-bit number. */
static bool is_whole_number(const struct forms *forms, const struct form *form)
{
    return form->kind == FORM_INTEGER ||
           (form->kind == FORM_STRING && form->length &&
            strspn(form_text(forms, form), "0123456789") == form->length);
}

/* Jepsen writes -1 for a time that it does not know. */
static void read_place(const struct forms *forms, const struct form *const fields[FIELD_COUNT],
                       struct jepsen_event *event)
{
    event->has_index = fields[FIELD_INDEX] && is_whole_number(forms, fields[FIELD_INDEX]);
    event->index = event->has_index ? strtoll(form_text(forms, fields[FIELD_INDEX]), NULL, 10)
                                    : event->position;
    event->time = NAN;
    if (fields[FIELD_TIME] && !event->has_index) {
        char *end = NULL;
        double time = strtod(form_text(forms, fields[FIELD_TIME]), &end);
        if (!*end && time >= 0)
            event->time = time;
    }
}

bool jepsen_take_event(void *context, const struct forms *forms, const struct form *form)
{
    struct jepsen *jepsen = context;
    const struct form *fields[FIELD_COUNT] = {0};
    struct jepsen_event event = {.line = form->line,
                                 .process = NONE,
                                 .function = NONE,
                                 .first_op = jepsen->ops.count,
                                 .partner = NONE,
                                 .position = jepsen->event_count++};
    if (!find_fields(jepsen, form, fields))
        return false;
    const struct form *process = fields[FIELD_PROCESS];
    if (process && form_is(forms, process, "nemesis"))
        return true;
    event.is_client = !process || is_whole_number(forms, process);
    event.has_value = fields[FIELD_VALUE];
    read_place(forms, fields, &event);
    if (!read_type(jepsen, fields[FIELD_TYPE], &event) ||
        (process && !name_of(jepsen, process, &event.process)) ||
        (fields[FIELD_F] && !name_of(jepsen, fields[FIELD_F], &event.function)) ||
        !read_value(jepsen, fields, &event))
        return false;
    PUSH(jepsen->events, event);
    return true;
}

static bool op_agrees(const struct jepsen *jepsen, const struct op *vague, const struct op *op)
{
    const struct history *history = jepsen->reading->history;
    const struct key *key = &history->keys.at[vague->key];
    if (key->name != jepsen->nil && vague->key != op->key)
        return false;
    if (!op_writes(vague) || !op_writes(op))
        return op_writes(vague) == op_writes(op);
    return vague->kind == op->kind &&
           (vague->value == key->initial ||
            history->values.at[vague->value].name == history->values.at[op->value].name);
}

bool jepsen_ops_within(const struct jepsen *jepsen, const struct jepsen_event *part,
                       const struct jepsen_event *whole, bool with_reads)
{
    uint32_t next = whole->first_op;
    const uint32_t end = whole->first_op + whole->op_count;
    for (uint32_t i = 0; i < part->op_count; i++) {
        const struct op *op = &jepsen->ops.at[part->first_op + i];
        if (!with_reads && !op_writes(op))
            continue;
        while (next < end && !op_agrees(jepsen, op, &jepsen->ops.at[next]))
            next++;
        if (next++ == end)
            return false;
    }
    return true;
}
