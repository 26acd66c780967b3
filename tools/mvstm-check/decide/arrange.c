/* Topological order by estimated time, and cycles. */
#include "arrange.h"

#include <stdlib.h>
#include <string.h>

enum {
    READS_PER_TOLERATED_INVERSION = 20,
    STEP = 256, /* of estimated time along one edge */
    SMOOTHING_SWEEPS = 4,
    MAX_CYCLE_ROOTS = 32
};

#define DAWN (UINT64_C(1) << 48)

struct layout {
    const struct graph *graph;
    struct groups out; /* of nodes, not edges */
    struct groups in;
    uint32_t *sorted;
    uint32_t count;
    uint64_t *time; /* by node */
};

static bool reads_bear_out(const struct graph *graph, const uint64_t *hint)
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

uint64_t *choose_hint(const struct graph *graph, const uint64_t *earlier_guess)
{
    const struct history *history = graph->problem->history;
    uint32_t count = history->txns.count;
    uint64_t *hint = allocate(count, sizeof *hint);
    for (uint32_t t = 0; t < count; t++)
        hint[t] = history->txns.at[t].completed;
    if (history->has_real_time || reads_bear_out(graph, hint))
        return hint;
    if (earlier_guess)
        return memcpy(hint, earlier_guess, count * sizeof *hint);
    for (uint32_t t = 0; t < count; t++)
        hint[t] = (uint64_t)history->txns.at[t].number;
    if (reads_bear_out(graph, hint))
        return hint;
    free(hint);
    return NULL;
}

/* Sorts as many nodes as no cycle holds back, and returns how many those are. */
static uint32_t sort_topologically(struct layout *layout, uint32_t *waiting)
{
    uint32_t sorted = 0;
    for (uint32_t n = 0; n < layout->count; n++) {
        waiting[n] = layout->in.first[n + 1] - layout->in.first[n];
        if (!waiting[n])
            layout->sorted[sorted++] = n;
    }
    for (uint32_t i = 0; i < sorted; i++) {
        uint32_t node = layout->sorted[i];
        for (uint32_t e = layout->out.first[node]; e < layout->out.first[node + 1]; e++)
            if (--waiting[layout->out.members[e]] == 0)
                layout->sorted[sorted++] = layout->out.members[e];
    }
    return sorted;
}

static struct layout layout_of(const struct graph *graph)
{
    struct layout layout = {.graph = graph,
                            .out = graph_edges_out(graph),
                            .in = graph_edges_in(graph),
                            .sorted = allocate_ids(graph->txn_of.count),
                            .count = graph->txn_of.count,
                            .time = allocate(graph->txn_of.count, sizeof *layout.time)};
    for (uint32_t e = 0; e < graph->edges.count; e++) {
        layout.out.members[e] = graph->edges.at[layout.out.members[e]].to;
        layout.in.members[e] = graph->edges.at[layout.in.members[e]].from;
    }
    return layout;
}

static void layout_free(struct layout *layout)
{
    groups_free(&layout->out);
    groups_free(&layout->in);
    free(layout->sorted);
    free(layout->time);
}

/* 0 if there is none. */
static uint64_t latest_predecessor(const struct layout *layout, uint32_t node)
{
    uint64_t latest = 0;
    for (uint32_t e = layout->in.first[node]; e < layout->in.first[node + 1]; e++)
        if (layout->time[layout->in.members[e]] > latest)
            latest = layout->time[layout->in.members[e]];
    return latest;
}

/* UINT64_MAX if there is none. */
static uint64_t earliest_successor(const struct layout *layout, uint32_t node)
{
    uint64_t earliest = UINT64_MAX;
    for (uint32_t e = layout->out.first[node]; e < layout->out.first[node + 1]; e++)
        if (layout->time[layout->out.members[e]] < earliest)
            earliest = layout->time[layout->out.members[e]];
    return earliest;
}

/* A transaction is heard of no sooner than it commits, so a hint is an upper bound. */
static void time_by_hint(struct layout *layout, const uint64_t *hint)
{
    for (uint32_t i = layout->count; i-- > 0;) {
        uint32_t node = layout->sorted[i];
        uint32_t txn = layout->graph->txn_of.at[node];
        uint64_t bound = earliest_successor(layout, node);
        layout->time[node] = txn != NONE && hint[txn] < bound ? hint[txn] : bound;
    }
}

static void move_to_middle(struct layout *layout, uint32_t node)
{
    uint64_t low = latest_predecessor(layout, node);
    uint64_t high = earliest_successor(layout, node);
    if (low && high != UINT64_MAX)
        layout->time[node] = low + (high - low) / 2;
}

/* Depth from the first nodes is too early for a node that depends on little, so each is then drawn
 * towards its successors, and finally to the middle of the room that it has. */
static void time_by_shape(struct layout *layout)
{
    for (uint32_t i = 0; i < layout->count; i++) {
        uint64_t latest = latest_predecessor(layout, layout->sorted[i]);
        layout->time[layout->sorted[i]] = latest ? latest + STEP : DAWN;
    }
    for (uint32_t i = layout->count; i-- > 0;) {
        uint64_t earliest = earliest_successor(layout, layout->sorted[i]);
        if (earliest != UINT64_MAX)
            layout->time[layout->sorted[i]] = earliest - STEP;
    }
    for (unsigned sweep = 0; sweep < SMOOTHING_SWEEPS; sweep++)
        for (uint32_t i = 0; i < layout->count; i++)
            move_to_middle(layout, layout->sorted[sweep % 2 ? layout->count - 1 - i : i]);
}

/* No time is below a predecessor's, and ties keep their topological order. */
static void sort_by_time(struct layout *layout)
{
    struct ranked *nodes = allocate(layout->count, sizeof *nodes);
    for (uint32_t i = 0; i < layout->count; i++) {
        uint32_t node = layout->sorted[i];
        if (layout->graph->txn_of.at[node] == NONE)
            layout->time[node] = latest_predecessor(layout, node);
        nodes[i] = (struct ranked){layout->time[node], node};
    }
    sort_ranked(nodes, layout->count);
    for (uint32_t i = 0; i < layout->count; i++)
        layout->sorted[i] = nodes[i].id;
    free(nodes);
}

uint32_t *arrange(const struct graph *graph, const uint64_t *hint)
{
    struct layout layout = layout_of(graph);
    uint32_t *waiting = allocate_ids(layout.count);
    uint32_t *sorted = NULL;
    if (sort_topologically(&layout, waiting) == layout.count) {
        if (hint)
            time_by_hint(&layout, hint);
        else
            time_by_shape(&layout);
        sort_by_time(&layout);
        sorted = layout.sorted;
        layout.sorted = NULL;
    }
    free(waiting);
    layout_free(&layout);
    return sorted;
}

/* Each node that was held back has a predecessor that was too, so going back ends in a cycle. */
static uint32_t node_on_a_cycle(const struct graph *graph)
{
    struct layout layout = layout_of(graph);
    uint32_t *waiting = allocate_ids(layout.count);
    sort_topologically(&layout, waiting);
    uint32_t node = 0;
    while (!waiting[node])
        node++;
    while (waiting[node] != NONE) {
        waiting[node] = NONE;
        uint32_t e = layout.in.first[node];
        while (!waiting[layout.in.members[e]])
            e++;
        node = layout.in.members[e];
    }
    free(waiting);
    layout_free(&layout);
    return node;
}

/* Breadth first and backwards, so that following onward[] from the root goes round the cycle. */
static edge_vector shortest_cycle_through(const struct graph *graph, const struct groups *in,
                                          uint32_t root)
{
    uint32_t *onward = allocate_ids(graph->txn_of.count);
    id_vector queue = {0};
    PUSH(queue, root);
    for (uint32_t i = 0; i < queue.count && onward[root] == NONE; i++) {
        uint32_t node = queue.at[i];
        for (uint32_t e = in->first[node]; e < in->first[node + 1]; e++) {
            uint32_t from = graph->edges.at[in->members[e]].from;
            if (onward[from] == NONE) {
                onward[from] = in->members[e];
                PUSH(queue, from);
            }
        }
    }
    edge_vector cycle = {0};
    uint32_t node = root;
    do {
        PUSH(cycle, graph->edges.at[onward[node]]);
        node = graph->edges.at[onward[node]].to;
    } while (node != root);
    free(queue.at);
    free(onward);
    return cycle;
}

void find_cycle(const struct graph *graph, edge_vector *cycle)
{
    struct groups in = graph_edges_in(graph);
    edge_vector best = shortest_cycle_through(graph, &in, node_on_a_cycle(graph));
    for (uint32_t i = 1; i < best.count && i < MAX_CYCLE_ROOTS; i++) {
        edge_vector other = shortest_cycle_through(graph, &in, best.at[i].from);
        bool is_shorter = other.count < best.count;
        free(is_shorter ? best.at : other.at);
        if (is_shorter)
            best = other;
    }
    for (uint32_t i = 0; i < best.count; i++)
        PUSH(*cycle, best.at[i]);
    free(best.at);
    groups_free(&in);
}
