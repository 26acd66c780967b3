/* Derives versions, offers and demands from a history. */
#include "problem.h"

#include "fault.h"

#include <stdlib.h>

struct builder {
    struct problem *problem;
    const struct history *history;
    uint32_t *longest;    /* by key: see longest_reads() */
    uint32_t *empty_list; /* by key: what a demand for length 0 wants */
    uint32_t wanted_count;
    id_vector offered;     /* by offer: what it satisfies */
    id_vector last_writes; /* by version: the operation */
};

static void choose_transactions(struct problem *problem)
{
    const struct history *history = problem->history;
    bool *is_read = allocate(history->values.count, sizeof *is_read);
    for (uint32_t i = 0; i < history->ops.count; i++) {
        const struct op *op = &history->ops.at[i];
        uint32_t count = 0;
        const uint32_t *values = op_values(history, op, &count);
        for (uint32_t v = 0; v < count && op_is_tested_read(history, op); v++)
            is_read[values[v]] = true;
    }
    for (uint32_t t = 0; t < history->txns.count; t++)
        problem->included[t] = history->txns.at[t].outcome == OUTCOME_COMMITTED;
    for (uint32_t i = 0; i < history->ops.count; i++) {
        const struct op *op = &history->ops.at[i];
        if (op_installs(history, op) && is_read[op->value])
            problem->included[op->txn] = true;
    }
    free(is_read);
}

static void add_offer(struct builder *builder, uint32_t wanted, uint32_t version,
                      uint32_t condition)
{
    PUSH(builder->problem->offers, (struct offer){version, condition});
    PUSH(builder->offered, wanted);
}

static void add_version(struct builder *builder, uint32_t txn, uint32_t key, uint32_t value,
                        uint32_t op)
{
    uint32_t id = builder->problem->versions.count;
    if (builder->history->keys.at[key].is_list)
        value = NONE;
    else
        add_offer(builder, value, id, NONE);
    PUSH(builder->problem->versions, (struct version){txn, key, value, NONE, id, id, NONE});
    PUSH(builder->last_writes, op);
}

/* A transaction's versions are sorted by key, so that one can be found by bisection. */
static int compare_by_key(const void *left, const void *right, void *history)
{
    const struct op *ops = ((const struct history *)history)->ops.at;
    uint32_t left_key = ops[*(const uint32_t *)left].key;
    uint32_t right_key = ops[*(const uint32_t *)right].key;
    return (left_key > right_key) - (left_key < right_key);
}

static void add_versions(struct builder *builder)
{
    const struct history *history = builder->history;
    struct problem *problem = builder->problem;
    for (uint32_t k = 0; k < history->keys.count; k++)
        add_version(builder, NONE, k, history->keys.at[k].initial, NONE);
    id_vector writes = {0};
    for (uint32_t t = 0; t < history->txns.count; t++) {
        problem->first_version[t] = problem->versions.count;
        writes.count = 0;
        for (uint32_t i = history->txns.at[t].first_op; i < history->txns.at[t].end_op; i++)
            if (problem->included[t] && history->ops.at[i].is_last_write)
                PUSH(writes, i);
        if (writes.count > 1)
            qsort_r(writes.at, writes.count, sizeof *writes.at, compare_by_key, (void *)history);
        for (uint32_t i = 0; i < writes.count; i++) {
            const struct op *op = &history->ops.at[writes.at[i]];
            add_version(builder, t, op->key, op->value, writes.at[i]);
        }
    }
    problem->first_version[history->txns.count] = problem->versions.count;
    free(writes.at);
}

uint32_t problem_version_of(const struct problem *problem, uint32_t txn, uint32_t key)
{
    uint32_t low = problem->first_version[txn];
    uint32_t high = problem->first_version[txn + 1];
    while (low < high) {
        uint32_t middle = low + (high - low) / 2;
        if (problem->versions.at[middle].key == key)
            return middle;
        if (problem->versions.at[middle].key < key)
            low = middle + 1;
        else
            high = middle;
    }
    return NONE;
}

static bool appends_end_at(const struct history *history, uint32_t append, const uint32_t *list,
                           uint32_t end)
{
    for (; append != NONE; append = history->ops.at[append].own_write)
        if (end == 0 || list[--end] != history->ops.at[append].value)
            return false;
    return true;
}

static void offer_lengths(struct builder *builder, uint32_t key, const struct groups *by_last_value)
{
    const struct history *history = builder->history;
    struct problem *problem = builder->problem;
    const struct op *longest = &history->ops.at[builder->longest[key]];
    uint32_t length = op_external_length(longest);
    uint32_t empty = builder->empty_list[key] = builder->wanted_count;
    builder->wanted_count += length + 1;
    add_offer(builder, empty, key, NONE);
    bool *is_offered = allocate((size_t)length + 1, sizeof *is_offered);
    is_offered[0] = true;
    for (uint32_t end = 1; end <= length; end++) {
        const uint32_t *list = &history->elements.at[longest->value];
        const uint32_t *range = &by_last_value->first[list[end - 1]];
        for (uint32_t i = range[0]; i < range[1]; i++) {
            uint32_t version = by_last_value->members[i];
            uint32_t append = builder->last_writes.at[version];
            const struct op *op = &history->ops.at[append];
            uint32_t start = end - op->own_writes - 1;
            if (!appends_end_at(history, append, list, end) || !is_offered[start])
                continue;
            is_offered[end] = true;
            add_offer(builder, empty + end, version, problem->demands.count);
            PUSH(problem->demands,
                 (struct demand){op->txn, key, empty + start, NONE, false, false});
        }
    }
    free(is_offered);
}

static void offer_lists(struct builder *builder)
{
    const struct history *history = builder->history;
    uint32_t count = builder->last_writes.count;
    uint32_t *last_values = allocate_ids(count);
    for (uint32_t v = history->keys.count; v < count; v++)
        last_values[v] = history->ops.at[builder->last_writes.at[v]].value;
    struct groups by_last_value = group_by(last_values, count, history->values.count);
    for (uint32_t k = 0; k < history->keys.count; k++)
        if (builder->longest[k] != NONE)
            offer_lengths(builder, k, &by_last_value);
    groups_free(&by_last_value);
    free(last_values);
}

static void add_read_demands(struct builder *builder)
{
    const struct history *history = builder->history;
    uint32_t *latest_reader = allocate_ids(builder->wanted_count);
    for (uint32_t i = 0; i < history->ops.count; i++) {
        const struct op *op = &history->ops.at[i];
        if (!op_is_tested_read(history, op))
            continue;
        uint32_t wanted =
            op->kind == OP_READ ? op->value : builder->empty_list[op->key] + op_external_length(op);
        bool is_weak = history->txns.at[op->txn].level == LEVEL_RC;
        if (latest_reader[wanted] != op->txn)
            PUSH(builder->problem->demands,
                 (struct demand){op->txn, op->key, wanted, NONE, is_weak, true});
        latest_reader[wanted] = op->txn;
    }
    free(latest_reader);
}

/* Returns the condition of the only offer, if there is such a thing. */
static uint32_t find_source(struct problem *problem, uint32_t id)
{
    struct demand *demand = &problem->demands.at[id];
    const struct groups *offers = &problem->offers_by_wanted;
    const struct offer *only = NULL;
    for (uint32_t i = offers->first[demand->wanted]; i < offers->first[demand->wanted + 1]; i++) {
        const struct offer *offer = &problem->offers.at[offers->members[i]];
        if (problem->versions.at[offer->version].txn == demand->txn)
            continue;
        if (only)
            return NONE;
        only = offer;
    }
    if (!only) {
        problem->unmet = id;
        return NONE;
    }
    demand->source = only->version;
    return only->condition;
}

/* A condition has a lower id than the demands that can take its offer. */
static void find_sources(struct problem *problem)
{
    for (uint32_t id = problem->demands.count; id-- > 0;) {
        uint32_t condition = problem->demands.at[id].is_binding ? find_source(problem, id) : NONE;
        if (condition != NONE)
            problem->demands.at[condition].is_binding = true;
    }
}

static void index_by_key_and_txn(struct problem *problem)
{
    uint32_t *owners = allocate_ids((size_t)problem->versions.count + problem->demands.count);
    for (uint32_t v = 0; v < problem->versions.count; v++)
        owners[v] = problem->versions.at[v].key;
    problem->versions_by_key =
        group_by(owners, problem->versions.count, problem->history->keys.count);
    for (uint32_t d = 0; d < problem->demands.count; d++)
        owners[d] = problem->demands.at[d].txn;
    problem->demands_by_txn =
        group_by(owners, problem->demands.count, problem->history->txns.count);
    free(owners);
}

void problem_init(struct problem *problem, const struct history *history)
{
    *problem = (struct problem){.history = history,
                                .included = allocate(history->txns.count, sizeof(bool)),
                                .first_version = allocate_ids((size_t)history->txns.count + 1),
                                .unmet = NONE};
    struct builder builder = {.problem = problem,
                              .history = history,
                              .longest = longest_reads(history),
                              .empty_list = allocate_ids(history->keys.count),
                              .wanted_count = history->values.count};
    choose_transactions(problem);
    add_versions(&builder);
    offer_lists(&builder);
    add_read_demands(&builder);
    problem->offers_by_wanted =
        group_by(builder.offered.at, builder.offered.count, builder.wanted_count);
    find_sources(problem);
    index_by_key_and_txn(problem);
    free(builder.longest);
    free(builder.empty_list);
    free(builder.offered.at);
    free(builder.last_writes.at);
}

void problem_free(struct problem *problem)
{
    free(problem->included);
    free(problem->versions.at);
    free(problem->offers.at);
    free(problem->demands.at);
    free(problem->first_version);
    groups_free(&problem->versions_by_key);
    groups_free(&problem->offers_by_wanted);
    groups_free(&problem->demands_by_txn);
}
