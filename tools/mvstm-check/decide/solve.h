/* Looks for an execution that passes the commit tests: infer, prune, then search. */
#ifndef CHECK_TOOL_SOLVE_H
#define CHECK_TOOL_SOLVE_H

#include "../base/budget.h"
#include "../base/status.h"
#include "graph.h"

struct commit {
    uint32_t txn;
    uint32_t snapshot; /* the state that it read; the n-th commit leads to state n */
};

typedef VECTOR(struct commit) commit_vector;

struct solution {
    enum status status;
    commit_vector execution; /* if valid */
    /* After a violation, as far as they are known: */
    edge_vector cycle;  /* of forced edges, from transaction to transaction */
    id_vector culprits; /* transactions at or near it */
    uint64_t *times;    /* by transaction: roughly when it committed; or NULL */
};

/* The history has no fault. */
struct solution solve(const struct history *history, enum order order, struct budget budget);
void solution_free(struct solution *solution);

#endif
