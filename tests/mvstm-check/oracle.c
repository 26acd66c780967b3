/* Whole states, every permutation, and every snapshot. */
#include "oracle.h"

#include <string.h>

enum {
    MAX_LENGTH = ORACLE_MAX_TXNS * ORACLE_MAX_OPS
};

/* A register is a list of one. */
struct contents {
    unsigned length;
    uint32_t values[MAX_LENGTH];
};

struct state {
    struct contents keys[ORACLE_MAX_KEYS];
};

struct oracle {
    const struct history *history;
    const struct txn *txns;
    const struct op *ops;
    enum order order;
    struct state states[ORACLE_MAX_TXNS + 1];
    unsigned state_of[ORACLE_MAX_TXNS]; /* 0 until it has committed */
};

static bool precedes(const struct oracle *oracle, unsigned a, unsigned b)
{
    const struct txn *first = &oracle->txns[a];
    const struct txn *second = &oracle->txns[b];
    if (first->outcome == OUTCOME_UNKNOWN || oracle->order == ORDER_NONE)
        return false;
    return (a < b && first->session == second->session) ||
           (oracle->order == ORDER_REALTIME && first->completed < second->invoked);
}

static void apply(struct contents *contents, const struct op *op)
{
    if (op->kind == OP_WRITE)
        contents->length = 0;
    contents->values[contents->length++] = op->value;
}

static struct contents after_own_writes(const struct oracle *oracle, struct contents contents,
                                        unsigned read)
{
    const struct op *ops = oracle->ops;
    for (unsigned i = oracle->txns[ops[read].txn].first_op; i < read; i++)
        if (op_writes(&ops[i]) && ops[i].key == ops[read].key)
            apply(&contents, &ops[i]);
    return contents;
}

static bool ends_in(const struct oracle *oracle, unsigned read, struct contents end, bool wholly)
{
    uint32_t count = 0;
    const uint32_t *values = op_values(oracle->history, &oracle->ops[read], &count);
    return (wholly ? count == end.length : count >= end.length) &&
           memcmp(values + count - end.length, end.values, end.length * sizeof *values) == 0;
}

/* ValidTrans, and ValidSeq given the operations that have been done. */
static bool may_read(const struct oracle *oracle, unsigned read, const unsigned *done)
{
    const struct op *op = &oracle->ops[read];
    if (!ends_in(oracle, read, after_own_writes(oracle, (struct contents){0}, read), false))
        return false;
    if (op->kind == OP_READ && op->value == oracle->history->keys.at[op->key].initial)
        return true;
    uint32_t count = 0;
    const uint32_t *values = op_values(oracle->history, op, &count);
    for (unsigned v = 0; v < count; v++) {
        unsigned needed = 0;
        unsigned written = 0;
        unsigned written_earlier = 0;
        for (unsigned other = 0; other < count; other++)
            needed += values[other] == values[v];
        for (unsigned i = 0; i < oracle->history->ops.count; i++) {
            bool is_source = op_writes(&oracle->ops[i]) && oracle->ops[i].value == values[v];
            written += is_source;
            written_earlier += is_source && i < done[oracle->ops[i].txn];
        }
        if (!written_earlier || written < needed)
            return false;
    }
    return true;
}

static bool can_interleave(const struct oracle *oracle)
{
    unsigned count = oracle->history->txns.count;
    unsigned done[ORACLE_MAX_TXNS] = {0};
    bool finished[ORACLE_MAX_TXNS] = {0};
    for (unsigned t = 0; t < count; t++)
        done[t] = oracle->txns[t].first_op;
    for (unsigned round = 0; round < (oracle->history->ops.count + count) * count; round++) {
        unsigned t = round % count;
        bool has_begun = true;
        for (unsigned other = 0; other < count; other++)
            has_begun &= finished[other] || !precedes(oracle, other, t);
        if (has_begun && done[t] == oracle->txns[t].end_op)
            finished[t] = true;
        else if (has_begun && (op_writes(&oracle->ops[done[t]]) || may_read(oracle, done[t], done)))
            done[t]++;
    }
    return !memchr(finished, false, count);
}

static bool matches(const struct oracle *oracle, unsigned read, unsigned state)
{
    struct contents contents = oracle->states[state].keys[oracle->ops[read].key];
    return ends_in(oracle, read, after_own_writes(oracle, contents, read), true);
}

static bool share_a_written_key(const struct oracle *oracle, unsigned a, unsigned b)
{
    for (unsigned i = oracle->txns[a].first_op; i < oracle->txns[a].end_op; i++)
        for (unsigned j = oracle->txns[b].first_op; j < oracle->txns[b].end_op; j++)
            if (op_writes(&oracle->ops[i]) && op_writes(&oracle->ops[j]) &&
                oracle->ops[i].key == oracle->ops[j].key)
                return true;
    return false;
}

static bool suits_as_snapshot(const struct oracle *oracle, unsigned t, unsigned i)
{
    for (unsigned op = oracle->txns[t].first_op; op < oracle->txns[t].end_op; op++)
        if (!op_writes(&oracle->ops[op]) && !matches(oracle, op, i))
            return false;
    for (unsigned other = 0; other < oracle->history->txns.count; other++)
        if (oracle->state_of[other] > i &&
            (share_a_written_key(oracle, t, other) || precedes(oracle, other, t)))
            return false;
    return true;
}

static bool passes(const struct oracle *oracle, unsigned t, unsigned j)
{
    const struct txn *txn = &oracle->txns[t];
    for (unsigned other = 0; other < oracle->history->txns.count; other++)
        if (oracle->txns[other].outcome == OUTCOME_COMMITTED && !oracle->state_of[other] &&
            precedes(oracle, other, t))
            return false;
    for (unsigned i = txn->level == LEVEL_SER ? j - 1 : 0; i < j && txn->level >= LEVEL_SI; i++)
        if (suits_as_snapshot(oracle, t, i))
            return true;
    for (unsigned op = txn->first_op; op < txn->end_op && txn->level == LEVEL_RC; op++) {
        bool is_explained = op_writes(&oracle->ops[op]);
        for (unsigned i = 0; i < j; i++)
            is_explained = is_explained || matches(oracle, op, i);
        if (!is_explained)
            return false;
    }
    return txn->level < LEVEL_SI;
}

static bool can_extend(struct oracle *oracle, unsigned j)
{
    bool is_whole = true;
    for (unsigned t = 0; t < oracle->history->txns.count; t++) {
        const struct txn *txn = &oracle->txns[t];
        if (oracle->state_of[t] || txn->outcome == OUTCOME_ABORTED)
            continue;
        is_whole &= txn->outcome == OUTCOME_UNKNOWN;
        if (!passes(oracle, t, j))
            continue;
        oracle->states[j] = oracle->states[j - 1];
        for (unsigned i = txn->first_op; i < txn->end_op; i++)
            if (op_writes(&oracle->ops[i]))
                apply(&oracle->states[j].keys[oracle->ops[i].key], &oracle->ops[i]);
        oracle->state_of[t] = j;
        if (can_extend(oracle, j + 1))
            return true;
        oracle->state_of[t] = 0;
    }
    return is_whole;
}

bool oracle_accepts(const struct history *history, enum order order)
{
    struct oracle oracle = {
        .history = history, .txns = history->txns.at, .ops = history->ops.at, .order = order};
    for (unsigned k = 0; k < history->keys.count; k++)
        oracle.states[0].keys[k] =
            (struct contents){!history->keys.at[k].is_list, {history->keys.at[k].initial}};
    return can_interleave(&oracle) && can_extend(&oracle, 1);
}
