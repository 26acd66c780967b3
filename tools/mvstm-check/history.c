/* Building a history, and taking a part of one. */
#include "history.h"

#include <stdlib.h>

const char *const level_names[LEVEL_COUNT] = {"ru", "rc", "si", "ser"};
const char *const order_names[ORDER_COUNT] = {"none", "session", "realtime"};

/* Most names serve one key only, and need no hashing. Those of a part are too scattered for that.
 */
static uint32_t *place_of_value(struct history *history, uint32_t key, uint32_t name)
{
    if (!history->whole) {
        uint32_t *first = number_table_at(&history->first_values, name);
        if (*first == NONE || history->values.at[*first].key == key)
            return first;
    }
    return pair_table_at(&history->ids, name, key);
}

uint32_t history_value(struct history *history, uint32_t key, uint32_t name)
{
    if (key < history->keys.count && history->keys.at[key].initial_name == name)
        return history->keys.at[key].initial;
    uint32_t *value = place_of_value(history, key, name);
    if (*value == NONE) {
        *value = history->values.count;
        PUSH(history->values, (struct value){key, name});
    }
    return *value;
}

uint32_t history_add_key(struct history *history, uint32_t name, uint32_t initial_name)
{
    uint32_t key = history->keys.count;
    uint32_t initial = history_value(history, key, initial_name);
    PUSH(history->keys,
         (struct key){.name = name, .initial = initial, .initial_name = initial_name});
    return key;
}

/* Keys are told apart by `identity`. */
static uint32_t find_key(struct history *history, uint32_t identity, uint32_t name,
                         uint32_t initial_name)
{
    uint32_t *known = history->whole ? pair_table_at(&history->ids, identity, NONE)
                                     : number_table_at(&history->key_ids, identity);
    if (*known != NONE)
        return *known;
    *known = history->keys.count;
    return history_add_key(history, name, initial_name);
}

uint32_t history_key(struct history *history, uint32_t name, uint32_t initial_name)
{
    return find_key(history, name, name, initial_name);
}

const char *history_key_text(const struct history *history, uint32_t key)
{
    return symbol_text(history->symbols, history->keys.at[key].name);
}

const char *history_value_text(const struct history *history, uint32_t value)
{
    return symbol_text(history->symbols, history->values.at[value].name);
}

static bool ops_are_grouped(const struct history *history)
{
    for (uint32_t i = 1; i < history->ops.count; i++)
        if (history->ops.at[i].txn < history->ops.at[i - 1].txn)
            return false;
    return true;
}

static void group_ops_by_txn(struct history *history)
{
    uint32_t count = history->ops.count;
    uint32_t *txn_of = allocate_ids(count);
    for (uint32_t i = 0; i < count; i++)
        txn_of[i] = history->ops.at[i].txn;
    struct groups groups = group_by(txn_of, count, history->txns.count);
    struct op *ops = allocate(count, sizeof *ops);
    for (uint32_t i = 0; i < count; i++)
        ops[i] = history->ops.at[groups.members[i]];
    free(history->ops.at);
    history->ops.at = ops;
    history->ops.capacity = count;
    groups_free(&groups);
    free(txn_of);
}

static void delimit_txns(struct history *history)
{
    uint32_t i = 0;
    for (uint32_t t = 0; t < history->txns.count; t++) {
        history->txns.at[t].first_op = i;
        while (i < history->ops.count && history->ops.at[i].txn == t)
            i++;
        history->txns.at[t].end_op = i;
    }
}

static void link_own_writes(struct history *history)
{
    uint32_t *latest = allocate_ids(history->keys.count);
    for (uint32_t i = 0; i < history->ops.count; i++) {
        struct op *op = &history->ops.at[i];
        uint32_t earlier = latest[op->key];
        bool is_own = earlier != NONE && earlier >= history->txns.at[op->txn].first_op;
        op->own_write = is_own ? earlier : NONE;
        op->own_writes = is_own ? history->ops.at[earlier].own_writes + 1 : 0;
        op->is_last_write = op_writes(op);
        if (!op_writes(op))
            continue;
        if (is_own)
            history->ops.at[earlier].is_last_write = false;
        latest[op->key] = i;
    }
    free(latest);
}

static void forget_names(struct history *history)
{
    number_table_free(&history->key_ids);
    number_table_free(&history->first_values);
    pair_table_free(&history->ids);
    history->key_ids = history->first_values = (struct number_table){0};
    history->ids = (struct pair_table){0};
}

void history_finish(struct history *history)
{
    forget_names(history);
    if (!ops_are_grouped(history))
        group_ops_by_txn(history);
    delimit_txns(history);
    link_own_writes(history);
}

void history_set_level(struct history *history, enum level level)
{
    for (uint32_t t = 0; t < history->txns.count; t++)
        history->txns.at[t].level = level;
}

uint32_t history_count(const struct history *history, enum outcome outcome)
{
    uint32_t count = 0;
    for (uint32_t t = 0; t < history->txns.count; t++)
        count += history->txns.at[t].outcome == outcome;
    return count;
}

static void copy_op(struct history *part, const struct history *whole, const struct op *op,
                    const bool *keep_value)
{
    const struct key *key = &whole->keys.at[op->key];
    struct op copy = *op;
    if (!whole->whole)
        copy.origin = (uint32_t)(op - whole->ops.at);
    copy.txn = part->txns.count - 1;
    copy.key = find_key(part, op->key, key->name, key->initial_name);
    part->keys.at[copy.key].is_list = key->is_list;
    if (op->kind == OP_READ_LIST) {
        copy.value = part->elements.count;
        for (uint32_t i = 0; i < op->length; i++) {
            uint32_t element = whole->elements.at[op->value + i];
            if (keep_value[element])
                PUSH(part->elements, history_value(part, copy.key, whole->values.at[element].name));
        }
        copy.length = part->elements.count - copy.value;
    } else {
        copy.value = history_value(part, copy.key, whole->values.at[op->value].name);
    }
    PUSH(part->ops, copy);
}

struct history history_part(const struct history *history, const bool *keep, const bool *keep_value)
{
    struct history part = {.symbols = history->symbols,
                           .whole = history->whole ? history->whole : history,
                           .format = history->format,
                           .line_unit = history->line_unit,
                           .has_real_time = history->has_real_time};
    uint32_t last_txn = NONE;
    for (uint32_t i = 0; i < history->ops.count; i++) {
        const struct op *op = &history->ops.at[i];
        if (!keep[i])
            continue;
        if (op->txn != last_txn)
            PUSH(part.txns, history->txns.at[op->txn]);
        last_txn = op->txn;
        copy_op(&part, history, op, keep_value);
    }
    history_finish(&part);
    return part;
}

void history_free(struct history *history)
{
    free(history->txns.at);
    free(history->ops.at);
    free(history->keys.at);
    free(history->values.at);
    free(history->elements.at);
    forget_names(history);
    *history = (struct history){0};
}
