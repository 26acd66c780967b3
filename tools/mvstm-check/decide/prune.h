/*
 * Infers the order of runs. If putting run A before run B would close a cycle, B comes before A,
 * and the edges that say so may settle further pairs.
 *
 * A full reachability matrix is quadratic. This looks only a bounded distance ahead in a
 * topological order, and at a few neighbours of each run. What it misses is left to the search.
 */
#ifndef CHECK_TOOL_PRUNE_H
#define CHECK_TOOL_PRUNE_H

#include "../base/budget.h"
#include "graph.h"

struct pruning {
    uint32_t horizon; /* how many places to look ahead */
    bool uses_exits;  /* also infer from reaching a run's readers, not just its last commit */
    struct pair_table settled; /* the pairs of heads that earlier passes ordered */
};

/* One pass. Returns how many of the new edges go against `sorted`. */
uint32_t prune(struct graph *graph, const uint32_t *sorted, struct pruning *pruning,
               struct budget budget);

#endif
