/* The stages of one attempt, and the attempts under stronger orders that come first. */
#include "solve.h"

#include "arrange.h"
#include "cycle.h"
#include "flow.h"
#include "hint.h"
#include "prune.h"
#include "search.h"

#include <math.h>
#include <stdlib.h>

#define FIRST_SLICE_SECONDS 1.0
#define FIRST_SLICE_SECONDS_PER_OP 1e-5
#define SLICE_GROWTH 3.0

enum {
    NEAR_HORIZON = 1 << 11,
    FAR_HORIZON = 1 << 14,
    MAX_HORIZON = 1 << 18,
    SESSION_STEPS_IN_HORIZON = 12,
    SMALL_GRAPH_NODES = 128,
    MAX_PRUNING_PASSES = 24,
    NODES_PER_TOLERATED_INVERSION = 200,
    MAX_TXNS_WITHOUT_SHORT_CUTS = 32
};

struct attempt {
    struct graph graph;
    struct solution *solution;
    struct budget budget;
    uint64_t *hint;
    bool is_order_rough;
    uint32_t *sorted;
};

/* Leaves out the hubs, and the edges within a transaction. */
static void report_cycle(const struct graph *graph, struct solution *solution)
{
    edge_vector cycle = {0};
    find_cycle(graph, &cycle);
    const uint32_t *txn_of = graph->txn_of.at;
    for (uint32_t i = 0; i < cycle.count; i++) {
        struct edge edge = cycle.at[i];
        if (txn_of[edge.from] == NONE || edge.kind == DEPENDENCY_PROGRAM)
            continue;
        for (uint32_t next = i + 1; txn_of[edge.to] == NONE; next++)
            edge.to = cycle.at[next % cycle.count].to;
        PUSH(solution->cycle,
             (struct edge){txn_of[edge.from], txn_of[edge.to], edge.key, edge.kind});
        PUSH(solution->culprits, txn_of[edge.from]);
    }
    free(cycle.at);
}

/* A violation if there is a cycle. */
static enum status rearrange(struct attempt *attempt)
{
    if (budget_spent(attempt->budget))
        return STATUS_UNDECIDED;
    free(attempt->sorted);
    attempt->sorted = arrange(&attempt->graph, attempt->hint);
    if (!attempt->sorted)
        return STATUS_VIOLATION;
    const struct graph *graph = &attempt->graph;
    uint64_t **times = &attempt->solution->times;
    if (!*times)
        *times = allocate(graph->problem->history->txns.count, sizeof **times);
    for (uint32_t p = 0; p < graph->txn_of.count; p++)
        if (graph->txn_of.at[attempt->sorted[p]] != NONE)
            (*times)[graph->txn_of.at[attempt->sorted[p]]] = p;
    return budget_spent(attempt->budget) ? STATUS_UNDECIDED : STATUS_VALID;
}

/* How many places lie between a transaction and the next of its session, on average. */
static uint64_t session_step(const struct graph *graph, const uint32_t *sorted)
{
    uint32_t *position = allocate_ids(graph->txn_of.count);
    for (uint32_t p = 0; p < graph->txn_of.count; p++)
        position[sorted[p]] = p;
    uint64_t places = 0;
    uint64_t steps = 0;
    for (uint32_t e = 0; e < graph->edges.count; e++) {
        const struct edge *edge = &graph->edges.at[e];
        if (edge->kind == DEPENDENCY_SESSION) {
            places += position[edge->to] - position[edge->from];
            steps++;
        }
    }
    free(position);
    return steps ? places / steps : 0;
}

/* The paths that order two writes are several edges long, and the more sessions run at once, the
 * more places an edge spans. Where the input shows the order, the search can do without them. */
static uint32_t choose_horizon(const struct attempt *attempt)
{
    uint64_t least = attempt->hint ? NEAR_HORIZON : FAR_HORIZON;
    uint64_t wanted = 0;
    if (attempt->is_order_rough)
        wanted = SESSION_STEPS_IN_HORIZON * session_step(&attempt->graph, attempt->sorted);
    return (uint32_t)(wanted < least ? least : wanted < MAX_HORIZON ? wanted : MAX_HORIZON);
}

/* A cycle is easiest to follow when few of its edges were inferred from exits, so on a graph as
 * small as a counterexample's that rule waits until the other has nothing to add. A large graph is
 * pruned only while a pass still corrects its order much. */
static enum status prune_repeatedly(struct attempt *attempt)
{
    struct graph *graph = &attempt->graph;
    bool is_small = graph->txn_of.count <= SMALL_GRAPH_NODES;
    struct pruning pruning = {.horizon = choose_horizon(attempt), .uses_exits = !is_small};
    enum status status = STATUS_VALID;
    for (unsigned pass = 0; status == STATUS_VALID && pass < MAX_PRUNING_PASSES; pass++) {
        uint32_t edges = graph->edges.count;
        uint32_t inversions = prune(graph, attempt->sorted, &pruning, attempt->budget);
        bool has_grown = graph->edges.count > edges;
        if (!has_grown && pruning.uses_exits)
            break;
        pruning.uses_exits = !is_small || !has_grown;
        if (has_grown)
            status = rearrange(attempt);
        if (inversions < graph->txn_of.count / NODES_PER_TOLERATED_INVERSION)
            break;
    }
    pair_table_free(&pruning.settled);
    return status;
}

/* A violation if what is forced has a cycle. */
static enum status infer(struct attempt *attempt)
{
    enum status status = rearrange(attempt);
    if (status != STATUS_VALID)
        return status;
    graph_add_runs(&attempt->graph);
    status = rearrange(attempt);
    return status == STATUS_VALID ? prune_repeatedly(attempt) : status;
}

static void report_execution(const struct graph *graph, const uint32_t *sorted,
                             commit_vector *execution)
{
    uint32_t *snapshots = allocate_ids(graph->problem->history->txns.count);
    for (uint32_t p = 0; p < graph->txn_of.count; p++) {
        uint32_t txn = graph->txn_of.at[sorted[p]];
        if (txn != NONE && graph->start[txn] == sorted[p])
            snapshots[txn] = execution->count;
        if (txn != NONE && graph->commit[txn] == sorted[p])
            PUSH(*execution, (struct commit){txn, snapshots[txn]});
    }
    free(snapshots);
}

/* Only the order that was asked for has its violation explained. The slice is for the search alone:
 * inference takes a bounded number of passes, and would be lost if it were cut short. */
static enum status attempt_order(struct problem *problem, enum order order, bool explains,
                                 double slice, struct budget budget, struct solution *solution)
{
    struct attempt attempt = {.solution = solution, .budget = budget};
    graph_init(&attempt.graph, problem, order);
    attempt.hint = choose_hint(&attempt.graph, solution->times, &attempt.is_order_rough);
    solution->culprits.count = 0;
    enum status status = infer(&attempt);
    if (status == STATUS_VALID)
        status = search(&attempt.graph, attempt.sorted, &solution->culprits,
                        budget_within(budget, slice));
    else if (status == STATUS_VIOLATION && explains)
        report_cycle(&attempt.graph, solution);
    if (status == STATUS_VALID)
        report_execution(&attempt.graph, attempt.sorted, &solution->execution);
    free(attempt.sorted);
    free(attempt.hint);
    graph_free(&attempt.graph);
    return status;
}

/*
 * An execution that keeps a stronger order keeps a weaker one, and most stores do keep one, which
 * leaves far less to search. So the orders take turns, the strongest first, for ever longer
 * slices of processor time. A stronger one drops out when it is refuted.
 */
static enum status attempt_in_turns(struct problem *problem, enum order asked, struct budget budget,
                                    struct solution *solution)
{
    const struct history *history = problem->history;
    enum order strongest = history->has_real_time ? ORDER_REALTIME : ORDER_SESSION;
    if (history->txns.count <= MAX_TXNS_WITHOUT_SHORT_CUTS || strongest < asked)
        strongest = asked;
    double slice = FIRST_SLICE_SECONDS + FIRST_SLICE_SECONDS_PER_OP * history->ops.count;
    for (enum order order = strongest; !budget_spent(budget);) {
        double turn = strongest == asked ? INFINITY : slice;
        enum status status = attempt_order(problem, order, order == asked, turn, budget, solution);
        if (status == STATUS_VALID || (status == STATUS_VIOLATION && order == asked))
            return status;
        if (status == STATUS_VIOLATION)
            strongest = order - 1;
        if (order == asked)
            slice *= SLICE_GROWTH;
        order = order == asked ? strongest : order - 1;
    }
    return STATUS_UNDECIDED;
}

static bool flow_decides(const struct history *history)
{
    for (uint32_t i = 0; i < history->ops.count; i++) {
        const struct op *op = &history->ops.at[i];
        enum level level = history->txns.at[op->txn].level;
        if (level > LEVEL_RC || (level == LEVEL_RC && op->kind == OP_READ_LIST))
            return false;
    }
    return true;
}

/* Where values repeat, a failed flow need not come with a cycle. */
static void explain_failed_flow(struct problem *problem, enum order order,
                                struct solution *solution)
{
    struct graph graph;
    graph_init(&graph, problem, order);
    uint32_t *sorted = arrange(&graph, NULL);
    if (!sorted)
        report_cycle(&graph, solution);
    free(sorted);
    graph_free(&graph);
}

struct solution solve(const struct history *history, enum order order, struct budget budget)
{
    struct solution solution = {.status = STATUS_VIOLATION};
    id_vector finished = {0};
    bool flows = values_can_flow(history, order, FLOW_COMMITTED, &finished);
    if (flows && flow_decides(history)) {
        solution.status = STATUS_VALID;
        for (uint32_t i = 0; i < finished.count; i++)
            PUSH(solution.execution, (struct commit){finished.at[i], i});
    } else if (flows && budget_spent(budget)) {
        solution.status = STATUS_UNDECIDED;
    } else {
        struct problem problem;
        problem_init(&problem, history);
        if (!flows)
            explain_failed_flow(&problem, order, &solution);
        else if (problem.unmet != NONE)
            PUSH(solution.culprits, problem.demands.at[problem.unmet].txn);
        else
            solution.status = attempt_in_turns(&problem, order, budget, &solution);
        problem_free(&problem);
    }
    free(finished.at);
    return solution;
}

void solution_free(struct solution *solution)
{
    free(solution->execution.at);
    free(solution->cycle.at);
    free(solution->culprits.at);
    free(solution->times);
    *solution = (struct solution){0};
}
