/*
 * Sorts the graph topologically, as near as can be guessed to the order in which things happened.
 * The guess affects only speed: the nearer it is, the less there is to prune and to repair.
 */
#ifndef CHECK_TOOL_ARRANGE_H
#define CHECK_TOOL_ARRANGE_H

#include "graph.h"

/* A guess at each transaction's time of commit that the reads bear out, or NULL. `earlier_guess`
 * may be NULL. The caller frees the result. */
uint64_t *choose_hint(const struct graph *graph, const uint64_t *earlier_guess);

/* All nodes in order, or NULL if there is a cycle. With no hint, goes by the graph's shape. */
uint32_t *arrange(const struct graph *graph, const uint64_t *hint);

/* Appends the edges of a short cycle, which the graph is known to have. */
void find_cycle(const struct graph *graph, edge_vector *cycle);

#endif
