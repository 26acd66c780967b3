/* Gives a counterexample its name, its predicate and its dependencies. */
#ifndef CHECK_TOOL_EXPLAIN_H
#define CHECK_TOOL_EXPLAIN_H

#include "decide.h"
#include "fault.h"

/* Also takes the part. */
void explain_fault(struct counterexample *example, const struct history *history,
                   struct fault fault);

/* The part is there already. */
void explain_failed_valid_seq(struct counterexample *example, enum order order);
void explain_failed_commit_test(struct counterexample *example, enum order order,
                                struct budget budget);

#endif
