/* Tries the order of the file, an earlier guess, and the transactions' numbers. */
#include "hint.h"

#include <stdlib.h>
#include <string.h>

enum {
    READS_PER_TOLERATED_INVERSION = 20,
    READS_PER_TOLERATED_MISS = 10
};

struct recent {
    uint32_t last;
    uint32_t before_last;
};

static bool sources_come_first(const struct graph *graph, const uint64_t *hint)
{
    uint64_t reads = 0;
    uint64_t inversions = 0;
    for (uint32_t e = 0; e < graph->edges.count; e++) {
        const struct edge *edge = &graph->edges.at[e];
        if (edge->kind == DEPENDENCY_WR) {
            reads++;
            inversions += hint[graph->txn_of.at[edge->from]] >= hint[graph->txn_of.at[edge->to]];
        }
    }
    return inversions * READS_PER_TOLERATED_INVERSION < reads;
}

/* Where values repeat, few sources are known. Runs the transactions one at a time instead, and sees
 * whether most reads find their value among the last two that were written. */
static bool values_are_recent(const struct history *history, const uint64_t *hint)
{
    struct ranked *order = allocate(history->txns.count, sizeof *order);
    for (uint32_t t = 0; t < history->txns.count; t++)
        order[t] = (struct ranked){hint[t], t};
    sort_ranked(order, history->txns.count);
    struct recent *recent = allocate(history->keys.count, sizeof *recent);
    for (uint32_t k = 0; k < history->keys.count; k++)
        recent[k] = (struct recent){history->keys.at[k].initial, NONE};
    uint64_t reads = 0;
    uint64_t misses = 0;
    for (uint32_t n = 0; n < history->txns.count; n++) {
        const struct txn *txn = &history->txns.at[order[n].id];
        for (uint32_t i = txn->first_op; i < txn->end_op; i++) {
            const struct op *op = &history->ops.at[i];
            struct recent *values = &recent[op->key];
            if (op_installs(history, op)) {
                *values = (struct recent){op->value, values->last};
            } else if (op->kind == OP_READ && op->own_write == NONE) {
                reads++;
                misses += op->value != values->last && op->value != values->before_last;
            }
        }
    }
    free(recent);
    free(order);
    return misses * READS_PER_TOLERATED_MISS < reads;
}

static bool reads_bear_out(const struct graph *graph, const uint64_t *hint)
{
    return sources_come_first(graph, hint) || values_are_recent(graph->problem->history, hint);
}

uint64_t *choose_hint(const struct graph *graph, const uint64_t *earlier_guess, bool *is_rough)
{
    const struct history *history = graph->problem->history;
    uint32_t count = history->txns.count;
    uint64_t *hint = allocate(count, sizeof *hint);
    for (uint32_t t = 0; t < count; t++)
        hint[t] = history->txns.at[t].completed;
    *is_rough = !history->has_real_time && !reads_bear_out(graph, hint);
    if (!*is_rough)
        return hint;
    if (earlier_guess)
        return memcpy(hint, earlier_guess, count * sizeof *hint);
    for (uint32_t t = 0; t < count; t++)
        hint[t] = (uint64_t)history->txns.at[t].number;
    *is_rough = !reads_bear_out(graph, hint);
    if (!*is_rough)
        return hint;
    free(hint);
    return NULL;
}
