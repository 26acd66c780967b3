/*
 * Decides what pruning left open, by repairing one candidate execution.
 *
 * Wherever the candidate fails a commit test, the search makes the choice that is at stake, which
 * of two runs comes first or which offer a demand takes, and adds the edge that follows. That moves
 * some nodes, and may break something nearby. An edge that would close a cycle becomes a clause
 * instead, and once nothing else can be repaired the SAT solver revises the choices.
 *
 * It is sound because it ends only with an order that fails no test, or with unsatisfiable clauses
 * that every passing execution meets. It ends because each step adds an edge, of which there are
 * finitely many between changes of choice, or a clause that rules out the present choices.
 */
#ifndef CHECK_TOOL_SEARCH_H
#define CHECK_TOOL_SEARCH_H

#include "../base/budget.h"
#include "../base/status.h"
#include "graph.h"

/* Starts from `sorted`, and leaves its last candidate there. After a violation, the transactions
 * of the last conflicts have been appended to `culprits`. */
enum status search(const struct graph *graph, uint32_t *sorted, id_vector *culprits,
                   struct budget budget);

#endif
