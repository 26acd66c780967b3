/* Finds a cycle to show. */
#ifndef CHECK_TOOL_CYCLE_H
#define CHECK_TOOL_CYCLE_H

#include "graph.h"

/* Appends the edges of a short cycle, which the graph is known to have. */
void find_cycle(const struct graph *graph, edge_vector *cycle);

#endif
