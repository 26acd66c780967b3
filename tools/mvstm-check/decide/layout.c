/* Adjacency and plain topological sorting. */
#include "layout.h"

#include <stdlib.h>

uint32_t sort_topologically(struct layout *layout, uint32_t *waiting)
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

struct layout layout_of(const struct graph *graph)
{
    return (struct layout){.graph = graph,
                           .out = graph_neighbours(graph, FORWARDS),
                           .in = graph_neighbours(graph, BACKWARDS),
                           .sorted = allocate_ids(graph->txn_of.count),
                           .count = graph->txn_of.count,
                           .time = allocate(graph->txn_of.count, sizeof(uint64_t))};
}

void layout_free(struct layout *layout)
{
    groups_free(&layout->out);
    groups_free(&layout->in);
    free(layout->sorted);
    free(layout->time);
}

uint64_t latest_predecessor(const struct layout *layout, uint32_t node)
{
    uint64_t latest = 0;
    for (uint32_t e = layout->in.first[node]; e < layout->in.first[node + 1]; e++)
        if (layout->time[layout->in.members[e]] > latest)
            latest = layout->time[layout->in.members[e]];
    return latest;
}

uint64_t earliest_successor(const struct layout *layout, uint32_t node)
{
    uint64_t earliest = UINT64_MAX;
    for (uint32_t e = layout->out.first[node]; e < layout->out.first[node + 1]; e++)
        if (layout->time[layout->out.members[e]] < earliest)
            earliest = layout->time[layout->out.members[e]];
    return earliest;
}
