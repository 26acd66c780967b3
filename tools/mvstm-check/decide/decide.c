/* The checks in order of cost: single reads, ValidSeq, then the commit tests. */
#include "decide.h"

#include "confirm.h"
#include "explain.h"
#include "flow.h"
#include "shrink.h"

#include <math.h>
#include <stdlib.h>

/* The verdict stands by then, and a smaller counterexample is not worth a long wait, unless
 * the user has said how long. */
#define SHRINK_SECONDS 4.0
#define SHRINK_TIMES_SEARCH 2.0

struct budget budget_for_shrinking(struct budget budget, double searched)
{
    if (isfinite(budget.deadline))
        return budget;
    return budget_within(budget, SHRINK_SECONDS + SHRINK_TIMES_SEARCH * searched);
}

static void find_counterexample(struct counterexample *example, const struct history *history,
                                enum order order, const struct solution *refutation,
                                struct budget budget)
{
    budget_enter_stage(budget, "violated; looking for a small counterexample");
    example->part = shrink(history, order, refutation, budget, &example->is_minimal);
    if (refutation)
        explain_failed_commit_test(example, order, budget);
    else
        explain_failed_valid_seq(example, order);
}

struct verdict decide(const struct history *history, enum order order, struct budget budget)
{
    struct verdict verdict = {.status = STATUS_VIOLATION};
    const struct verdict out_of_time = {.status = STATUS_UNDECIDED, .reason = TIME_IS_UP};
    double started = processor_seconds();
    budget_enter_stage(budget, "searching for an execution");
    if (budget_spent(budget))
        return out_of_time;
    struct fault fault = find_fault(history);
    if (fault.anomaly) {
        explain_fault(&verdict.counterexample, history, fault);
        return verdict;
    }
    if (budget_spent(budget))
        return out_of_time;
    if (!values_can_flow(history, order, FLOW_DIRTY, NULL)) {
        find_counterexample(&verdict.counterexample, history, order, NULL,
                            budget_for_shrinking(budget, 0));
        return verdict;
    }
    if (budget_spent(budget))
        return out_of_time;
    struct solution solution = solve(history, order, budget);
    verdict.status = solution.status;
    if (solution.status == STATUS_VIOLATION) {
        find_counterexample(&verdict.counterexample, history, order, &solution,
                            budget_for_shrinking(budget, processor_seconds() - started));
    } else if (solution.status == STATUS_UNDECIDED) {
        verdict = out_of_time;
    } else if (confirm(history, order, &solution.execution)) {
        verdict.execution = solution.execution;
        solution.execution = (commit_vector){0};
    } else {
        verdict.status = STATUS_UNDECIDED;
        verdict.reason =
            "the execution found fails the commit tests, which is a bug in mvstm-check";
    }
    solution_free(&solution);
    return verdict;
}

void verdict_free(struct verdict *verdict)
{
    free(verdict->execution.at);
    free(verdict->counterexample.dependencies.at);
    history_free(&verdict->counterexample.part);
}
