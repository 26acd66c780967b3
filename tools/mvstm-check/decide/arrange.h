/*
 * Sorts the graph topologically, as near as can be guessed to the order in which things happened.
 * The guess affects only speed: the nearer it is, the less there is to prune and to repair.
 */
#ifndef CHECK_TOOL_ARRANGE_H
#define CHECK_TOOL_ARRANGE_H

#include "graph.h"

/* All nodes in order, or NULL if there is a cycle. With no hint, goes by the graph's shape. */
uint32_t *arrange(const struct graph *graph, const uint64_t *hint);

#endif
