/*
 * A read is usually close in time to its source, and a transaction to the next of its session.
 * Those edges are ties. Any other edge may span the whole history, so it only bounds a node.
 */
#include "shape.h"

#include <stdlib.h>

enum {
    STEP = 256, /* of time, along one edge */
    MAX_SLACK = 2 * STEP,
    SHALLOW_FRACTION = 32,
    SMOOTHING_SWEEPS = 2
};

enum tie {
    TIED_TO_EARLIER = 1,
    TIED_TO_LATER = 2
};

static bool is_tie(const struct edge *edge)
{
    return edge->kind != DEPENDENCY_WW && edge->kind != DEPENDENCY_RW;
}

/* By node; the two points of a transaction share theirs. */
static uint8_t *find_ties(const struct graph *graph)
{
    uint8_t *ties = allocate(graph->txn_of.count, sizeof *ties);
    for (uint32_t e = 0; e < graph->edges.count; e++) {
        const struct edge *edge = &graph->edges.at[e];
        if (is_tie(edge) && edge->kind != DEPENDENCY_PROGRAM) {
            ties[edge->from] |= TIED_TO_LATER;
            ties[edge->to] |= TIED_TO_EARLIER;
        }
    }
    for (uint32_t t = 0; t < graph->problem->history->txns.count; t++)
        if (graph->start[t] != NONE)
            ties[graph->start[t]] = ties[graph->commit[t]] |= ties[graph->start[t]];
    return ties;
}

/* Towards the middle of the room that the node has, but not far from its only tie. */
static void smooth(struct layout *layout, uint32_t node, uint8_t ties)
{
    uint64_t low = latest_predecessor(layout, node);
    uint64_t high = earliest_successor(layout, node);
    uint64_t half = (high - low) / 2;
    uint64_t slack = half < MAX_SLACK ? half : MAX_SLACK;
    if (ties == TIED_TO_EARLIER)
        layout->time[node] = low + slack;
    else if (high != UINT64_MAX)
        layout->time[node] = high - slack;
}

static uint32_t root_of(uint32_t *parents, uint32_t node)
{
    while (parents[node] != node)
        node = parents[node] = parents[parents[node]];
    return node;
}

/* A group that is tied to nothing else and precedes nothing fits anywhere. At the end, and one
 * after another, such groups are in nobody's way. */
static void put_islands_last(struct layout *layout)
{
    const struct graph *graph = layout->graph;
    uint32_t *parents = allocate_ids(layout->count);
    bool *precedes = allocate(layout->count, sizeof *precedes);
    uint64_t span = 0;
    for (uint32_t n = 0; n < layout->count; n++) {
        parents[n] = n;
        span = layout->time[n] >= span ? layout->time[n] + 1 : span;
    }
    const struct edge *edges = graph->edges.at;
    for (uint32_t e = 0; e < graph->edges.count; e++)
        if (is_tie(&edges[e]) || graph->txn_of.at[edges[e].to] == NONE)
            parents[root_of(parents, edges[e].from)] = root_of(parents, edges[e].to);
    for (uint32_t e = 0; e < graph->edges.count; e++)
        if (root_of(parents, edges[e].from) != root_of(parents, edges[e].to))
            precedes[root_of(parents, edges[e].from)] = true;
    for (uint32_t n = 0; n < layout->count && span < UINT64_MAX / ((uint64_t)layout->count + 1);
         n++)
        if (!precedes[root_of(parents, n)])
            layout->time[n] += span * (root_of(parents, n) + 1);
    free(parents);
    free(precedes);
}

/*
 * Depth is too early for a node that depends on little, so each is drawn on to its successors. The
 * transactions that nobody follows stay, as anchors, unless they are so shallow that they may be
 * too early themselves: those give way, and then close up to their predecessors again.
 */
static void draw_to_successors(struct layout *layout, const uint8_t *ties, uint64_t shallow)
{
    bool *gives_way = allocate(layout->count, sizeof *gives_way);
    for (uint32_t i = layout->count; i-- > 0;) {
        uint32_t node = layout->sorted[i];
        uint64_t high = earliest_successor(layout, node);
        bool is_followed = ties[node] != TIED_TO_EARLIER;
        gives_way[node] = is_followed ? high == UINT64_MAX : layout->time[node] <= shallow;
        if (is_followed || gives_way[node])
            layout->time[node] = high == UINT64_MAX ? high : high - STEP;
    }
    for (uint32_t i = 0; i < layout->count; i++)
        if (gives_way[layout->sorted[i]])
            layout->time[layout->sorted[i]] = latest_predecessor(layout, layout->sorted[i]) + STEP;
    free(gives_way);
}

void time_by_shape(struct layout *layout)
{
    uint8_t *ties = find_ties(layout->graph);
    uint64_t depth = 0;
    for (uint32_t i = 0; i < layout->count; i++) {
        uint64_t time = latest_predecessor(layout, layout->sorted[i]) + STEP;
        layout->time[layout->sorted[i]] = time;
        depth = time > depth ? time : depth;
    }
    draw_to_successors(layout, ties, depth / SHALLOW_FRACTION);
    for (unsigned sweep = 0; sweep < SMOOTHING_SWEEPS; sweep++) {
        for (uint32_t i = 0; i < layout->count; i++) {
            uint32_t node = layout->sorted[sweep % 2 ? layout->count - 1 - i : i];
            smooth(layout, node, ties[node]);
        }
    }
    put_islands_last(layout);
    free(ties);
}
