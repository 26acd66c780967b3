/*
 * A topological order that is kept up as edges come and go.
 *
 * An edge that rests on choices lasts until one of them changes. When a new edge goes against the
 * order, two searches run in step, forwards from its target and backwards from its source. If they
 * meet there is a cycle. Otherwise the nodes of the one that ends first move past the other end.
 */
#ifndef CHECK_TOOL_TIMELINE_H
#define CHECK_TOOL_TIMELINE_H

#include "choices.h"
#include "graph.h"

enum {
    MAX_GUARDS = 2
};

/* An edge that the search has added. */
struct arc {
    uint32_t end[2];  /* by direction: where following it leads */
    uint32_t next[2]; /* by direction: the next arc from the same node */
    literal guards[MAX_GUARDS];
    uint64_t added_at;
};

struct place {
    uint32_t neighbour[2]; /* by direction */
    uint32_t first_arc[2];
};

/* How a path reaches a node. */
struct hop {
    uint32_t from;
    uint32_t to;
    uint32_t arc; /* NONE for an edge of the graph */
};

struct timeline {
    const struct choices *choices;
    uint64_t *label; /* by node: rises along the order, and is above 0 */
    struct place *places;
    uint32_t last; /* a node of its own after all others */
    VECTOR(struct arc) arcs;
    struct groups forced[2]; /* by direction: the graph's neighbours */
    uint64_t searches;
    uint64_t *visited_by;   /* by node: a search */
    struct hop *reached_by; /* by node */
    VECTOR(struct hop) hops[2];
    id_vector found[2];
    /* What timeline_add() did: */
    id_vector moved; /* in order, the one that led the way first */
    enum direction moved_in;
    id_vector conflict; /* literals, one of which has to hold to break the cycle */
};

void timeline_init(struct timeline *timeline, const struct graph *graph, const uint32_t *sorted,
                   const struct choices *choices);
void timeline_free(struct timeline *timeline);

/* Adds an edge that goes against the order, for as long as the guards hold. False if it would
 * close a cycle. */
bool timeline_add(struct timeline *timeline, uint32_t from, uint32_t to,
                  const literal guards[MAX_GUARDS]);

/* The closest node that an edge keeps on that side of this one, or an end of the order. */
uint32_t timeline_bound(struct timeline *timeline, uint32_t node, enum direction direction);
/* The caller has made sure that no edge objects. */
void timeline_move_before(struct timeline *timeline, uint32_t node, uint32_t anchor);

#endif
