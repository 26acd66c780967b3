/* The verdict on a history, with its evidence. */
#ifndef CHECK_TOOL_DECIDE_H
#define CHECK_TOOL_DECIDE_H

#include "anomaly.h"
#include "solve.h"

struct counterexample {
    enum anomaly anomaly;
    const char *predicate;    /* of the model */
    const char *phenomenon;   /* Adya's name for it, or NULL if there is none */
    enum order order_used;    /* by the phenomenon */
    struct history part;      /* the operations that show it */
    edge_vector dependencies; /* between the part's transactions */
    bool is_cycle;            /* the dependencies form one */
    bool is_minimal;
};

struct verdict {
    enum status status;
    const char *reason;                   /* if undecided */
    commit_vector execution;              /* if valid; it has been confirmed */
    struct counterexample counterexample; /* if violated */
};

/* The time for shrinking a counterexample, after a search of that many seconds: all that is left
 * before a deadline, or without one an allowance. */
struct budget budget_for_shrinking(struct budget budget, double searched);

/* Each transaction is held to its own level. */
struct verdict decide(const struct history *history, enum order order, struct budget budget);
void verdict_free(struct verdict *verdict);

#endif
