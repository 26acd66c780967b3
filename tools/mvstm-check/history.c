/* Building a history, and taking a part of one. */
#include "history.h"

#include <stdlib.h>

const char *const level_names[LEVEL_COUNT] = {"ru", "rc", "si", "ser"};
const char *const order_names[ORDER_COUNT] = {"none", "session", "realtime"};

uint32_t history_value(struct history *history, uint32_t key, uint32_t name)
{
    uint32_t *value = pair_table_at(&history->ids, name, key);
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
    PUSH(history->keys, (struct key){.name = name, .initial = initial});
    return key;
}

/* Keys are told apart by `identity`. */
static uint32_t find_key(struct history *history, uint32_t identity, uint32_t name,
                         uint32_t initial_name)
{
    uint32_t *known = pair_table_at(&history->ids, identity, NONE);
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
    for (uint32_t t = 0; t < history->txns.count; t++) {
        history->txns.at[t].first_op = groups.first[t];
        history->txns.at[t].end_op = groups.first[t + 1];
    }
    free(history->ops.at);
    history->ops.at = ops;
    history->ops.capacity = count;
    groups_free(&groups);
    free(txn_of);
}

static void link_own_writes(struct history *history)
{
    uint32_t *latest = allocate_ids(history->keys.count);
    for (uint32_t i = 0; i < history->ops.count; i++) {
        struct op *op = &history->ops.at[i];
        uint32_t earlier = latest[op->key];
        bool is_own = earlier != NONE && history->ops.at[earlier].txn == op->txn;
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

void history_finish(struct history *history)
{
    group_ops_by_txn(history);
    link_own_writes(history);
    pair_table_free(&history->ids);
    history->ids = (struct pair_table){0};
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
    copy.key = find_key(part, op->key, key->name, whole->values.at[key->initial].name);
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
    pair_table_free(&history->ids);
    *history = (struct history){0};
}
