/*
 * What is forced: a graph whose edges hold in every execution that passes.
 *
 * Its nodes are the points of the transactions, and hubs, which stand for "after all of these" so
 * that many points can precede many others with few edges.
 */
#ifndef CHECK_TOOL_GRAPH_H
#define CHECK_TOOL_GRAPH_H

#include "problem.h"

enum dependency {
    DEPENDENCY_PROGRAM, /* a transaction starts before it commits */
    DEPENDENCY_WR,      /* the second read what the first wrote */
    DEPENDENCY_WW,      /* the second overwrote it */
    DEPENDENCY_RW,      /* the second overwrote what the first read */
    DEPENDENCY_SESSION,
    DEPENDENCY_REALTIME
};

struct edge {
    uint32_t from;
    uint32_t to;
    uint32_t key; /* or NONE */
    enum dependency kind;
};

typedef VECTOR(struct edge) edge_vector;

struct graph {
    struct problem *problem;
    uint32_t *start;  /* by transaction: a node, or NONE if it is left out */
    uint32_t *commit; /* the same node, unless the two points can usefully differ */
    id_vector txn_of; /* by node; NONE for a hub */
    edge_vector edges;
};

/* Has the edges of the order, and from each source to its reader. */
void graph_init(struct graph *graph, struct problem *problem, enum order order);
/* Links the versions into runs, and adds the edges that follow. The graph has no cycle yet. */
void graph_add_runs(struct graph *graph);
void graph_free(struct graph *graph);

enum {
    MAX_RUN_EDGES = 2
};

/* The edges that put the run of one version wholly before that of another. Returns how many. */
unsigned graph_run_edges(const struct graph *graph, uint32_t earlier, uint32_t later,
                         struct edge edges[MAX_RUN_EDGES]);
void graph_order_runs(struct graph *graph, uint32_t earlier, uint32_t later);

enum direction {
    FORWARDS,
    BACKWARDS
};

/* By node: the edges that can be followed from it in that direction, or the nodes they lead to. */
struct groups graph_edges_by_node(const struct graph *graph, enum direction direction);
struct groups graph_neighbours(const struct graph *graph, enum direction direction);

#endif
