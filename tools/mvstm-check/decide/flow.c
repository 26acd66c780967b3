/* Runs each transaction until it needs a value that nobody has written yet. */
#include "flow.h"

#include "precedence.h"

#include <stdlib.h>

struct runner {
    uint32_t unfinished_predecessors;
    uint32_t ops_done;
    uint32_t values_seen; /* of the read that it is at */
    uint32_t next_waiter;
};

struct flow {
    const struct history *history;
    enum flow_kind kind;
    struct runner *runners; /* by id of the precedence */
    bool *available;        /* by value */
    uint32_t *first_waiter; /* by value */
    id_vector ready;
};

static void publish(struct flow *flow, uint32_t value)
{
    flow->available[value] = true;
    for (uint32_t t = flow->first_waiter[value]; t != NONE; t = flow->runners[t].next_waiter)
        PUSH(flow->ready, t);
    flow->first_waiter[value] = NONE;
}

static bool try_read(struct flow *flow, const struct op *op)
{
    struct runner *runner = &flow->runners[op->txn];
    if (flow->kind == FLOW_COMMITTED && flow->history->txns.at[op->txn].level == LEVEL_RU)
        return true;
    uint32_t count = 0;
    const uint32_t *values = op_values(flow->history, op, &count);
    for (; runner->values_seen + op->own_writes < count; runner->values_seen++) {
        uint32_t value = values[runner->values_seen];
        if (!flow->available[value]) {
            runner->next_waiter = flow->first_waiter[value];
            flow->first_waiter[value] = op->txn;
            return false;
        }
    }
    runner->values_seen = 0;
    return true;
}

static bool try_to_finish(struct flow *flow, uint32_t t)
{
    const struct history *history = flow->history;
    const struct txn *txn = &history->txns.at[t];
    struct runner *runner = &flow->runners[t];
    for (; txn->first_op + runner->ops_done < txn->end_op; runner->ops_done++) {
        const struct op *op = &history->ops.at[txn->first_op + runner->ops_done];
        if (!op_writes(op) && !try_read(flow, op))
            return false;
        if (op_writes(op) && flow->kind == FLOW_DIRTY)
            publish(flow, op->value);
    }
    for (uint32_t i = txn->first_op; i < txn->end_op; i++)
        if (op_installs(history, &history->ops.at[i]))
            publish(flow, history->ops.at[i].value);
    return true;
}

static bool run_all(struct flow *flow, const struct precedence *precedence, const bool *included,
                    id_vector *finished)
{
    uint32_t txn_count = flow->history->txns.count;
    uint32_t *sources = allocate_ids(precedence->links.count);
    for (uint32_t i = 0; i < precedence->links.count; i++) {
        sources[i] = precedence->links.at[i].before;
        flow->runners[precedence->links.at[i].after].unfinished_predecessors++;
    }
    struct groups out = group_by(sources, precedence->links.count, precedence->id_count);
    uint32_t unfinished = 0;
    for (uint32_t t = txn_count; t-- > 0;) {
        unfinished += included[t];
        if (included[t] && !flow->runners[t].unfinished_predecessors)
            PUSH(flow->ready, t);
    }
    while (flow->ready.count) {
        uint32_t id = POP(flow->ready);
        if (id < txn_count && !try_to_finish(flow, id))
            continue;
        unfinished -= id < txn_count;
        if (id < txn_count && finished)
            PUSH(*finished, id);
        for (uint32_t i = out.first[id]; i < out.first[id + 1]; i++) {
            uint32_t after = precedence->links.at[out.members[i]].after;
            if (--flow->runners[after].unfinished_predecessors == 0)
                PUSH(flow->ready, after);
        }
    }
    groups_free(&out);
    free(sources);
    return unfinished == 0;
}

bool values_can_flow(const struct history *history, enum order order, enum flow_kind kind,
                     id_vector *finished)
{
    bool *included = allocate(history->txns.count, sizeof *included);
    for (uint32_t t = 0; t < history->txns.count; t++)
        included[t] = kind == FLOW_DIRTY || history->txns.at[t].outcome != OUTCOME_ABORTED;
    struct precedence precedence = precedence_of(history, order, included);
    struct flow flow = {.history = history,
                        .kind = kind,
                        .runners = allocate(precedence.id_count, sizeof *flow.runners),
                        .available = allocate(history->values.count, sizeof *flow.available),
                        .first_waiter = allocate_ids(history->values.count)};
    for (uint32_t k = 0; k < history->keys.count; k++)
        flow.available[history->keys.at[k].initial] = !history->keys.at[k].is_list;
    bool flows = run_all(&flow, &precedence, included, finished);
    free(flow.runners);
    free(flow.available);
    free(flow.first_waiter);
    free(flow.ready.at);
    free(precedence.links.at);
    free(included);
    return flows;
}
