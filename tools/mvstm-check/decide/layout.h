/* A graph's nodes with their neighbours, an order and an estimated time for each. */
#ifndef CHECK_TOOL_LAYOUT_H
#define CHECK_TOOL_LAYOUT_H

#include "graph.h"

struct layout {
    const struct graph *graph;
    struct groups out; /* of nodes, not edges */
    struct groups in;
    uint32_t *sorted;
    uint32_t count;
    uint64_t *time; /* by node */
};

struct layout layout_of(const struct graph *graph);
void layout_free(struct layout *layout);

/* Sorts as many nodes as no cycle holds back, and returns how many those are. Leaves in waiting[]
 * how many edges into each node come from one that was held back. */
uint32_t sort_topologically(struct layout *layout, uint32_t *waiting);

/* Their times: 0 if there is no predecessor, UINT64_MAX if there is no successor. */
uint64_t latest_predecessor(const struct layout *layout, uint32_t node);
uint64_t earliest_successor(const struct layout *layout, uint32_t node);

#endif
