/* Breadth-first search for a cycle. */
#include "cycle.h"

#include "layout.h"

#include <stdlib.h>

enum {
    MAX_CYCLE_ROOTS = 32
};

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
    struct groups in = graph_edges_by_node(graph, BACKWARDS);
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
