/* Topological order by estimated time. */
#include "arrange.h"

#include "layout.h"
#include "shape.h"

#include <stdlib.h>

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
