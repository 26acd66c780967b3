/* Names a counterexample by the weakest level that it fails and by the shape of its cycle. */
#include "explain.h"

#include "flow.h"

#include <stdlib.h>

/* Granted even when the time is up, since a small part takes next to none. */
#define NAMING_SECONDS 0.5

/* Above this, a part is no longer something to read, and listing its pairs would take long. */
enum {
    MAX_EXPLAINED_OPS = 200
};

static bool reads_value(const struct history *part, const struct op *op, uint32_t value)
{
    uint32_t count = 0;
    const uint32_t *values = op_values(part, op, &count);
    for (uint32_t i = 0; i < count && !op_writes(op); i++)
        if (values[i] == value)
            return true;
    return false;
}

static bool has_dependency(const edge_vector *edges, struct edge edge)
{
    for (uint32_t i = 0; i < edges->count; i++)
        if (edges->at[i].from == edge.from && edges->at[i].to == edge.to &&
            edges->at[i].key == edge.key)
            return true;
    return false;
}

/* With no forced cycle to show, shows what each read may have come from, and the order. */
static void list_dependencies(struct counterexample *example, enum order order)
{
    const struct history *part = &example->part;
    if (part->ops.count > MAX_EXPLAINED_OPS)
        return;
    for (uint32_t w = 0; w < part->ops.count; w++) {
        for (uint32_t r = 0; r < part->ops.count && op_writes(&part->ops.at[w]); r++) {
            const struct op *write = &part->ops.at[w];
            struct edge edge = {write->txn, part->ops.at[r].txn, write->key, DEPENDENCY_WR};
            if (edge.from != edge.to && reads_value(part, &part->ops.at[r], write->value) &&
                !has_dependency(&example->dependencies, edge))
                PUSH(example->dependencies, edge);
        }
    }
    for (uint32_t a = 0; a < part->txns.count && order != ORDER_NONE; a++) {
        const struct txn *first = &part->txns.at[a];
        bool has_next_in_session = false;
        for (uint32_t b = 0; b < part->txns.count && first->outcome != OUTCOME_UNKNOWN; b++) {
            const struct txn *second = &part->txns.at[b];
            bool follows = b > a && first->session != NONE && first->session == second->session;
            if (follows && !has_next_in_session)
                PUSH(example->dependencies, (struct edge){a, b, NONE, DEPENDENCY_SESSION});
            else if (!follows && order == ORDER_REALTIME && first->completed < second->invoked)
                PUSH(example->dependencies, (struct edge){a, b, NONE, DEPENDENCY_REALTIME});
            has_next_in_session |= follows && second->outcome != OUTCOME_UNKNOWN;
        }
    }
}

static const char *predicate_of(enum anomaly fault)
{
    if (fault == ANOMALY_MISSED_OWN_WRITE)
        return "ValidTrans";
    if (fault == ANOMALY_UNWRITTEN_VALUE || fault == ANOMALY_DUPLICATE_ELEMENT)
        return "ValidSeq";
    return fault == ANOMALY_NON_REPEATABLE_READ ? "Complete" : "Preread";
}

/* Adya's histories cannot hold the others, such as a read of what nobody wrote. */
static const char *phenomenon_of(enum anomaly fault)
{
    if (fault == ANOMALY_ABORTED_READ)
        return "G1a";
    if (fault == ANOMALY_INTERMEDIATE_READ)
        return "G1b";
    return fault == ANOMALY_NON_REPEATABLE_READ ? "G-single" : NULL;
}

/* Keeps every write of those two transactions to the key: they explain what should have been read.
 */
void explain_fault(struct counterexample *example, const struct history *history,
                   struct fault fault)
{
    const struct op *read = &history->ops.at[fault.read];
    uint32_t other_txn = fault.other == NONE ? NONE : history->ops.at[fault.other].txn;
    bool *keep = allocate(history->ops.count, sizeof *keep);
    bool *keep_value = allocate(history->values.count, sizeof *keep_value);
    for (uint32_t i = 0; i < history->ops.count; i++) {
        const struct op *op = &history->ops.at[i];
        bool is_related = op->txn == other_txn || (op->txn == read->txn && i < fault.read);
        keep[i] = i == fault.read || i == fault.other ||
                  (op_writes(op) && op->key == read->key && is_related);
    }
    for (uint32_t v = 0; v < history->values.count; v++)
        keep_value[v] = true;
    *example = (struct counterexample){.anomaly = fault.anomaly,
                                       .predicate = predicate_of(fault.anomaly),
                                       .phenomenon = phenomenon_of(fault.anomaly),
                                       .part = history_part(history, keep, keep_value),
                                       .is_minimal = true};
    list_dependencies(example, ORDER_NONE);
    free(keep);
    free(keep_value);
}

static uint32_t count_kind(const edge_vector *edges, enum dependency kind)
{
    uint32_t count = 0;
    for (uint32_t i = 0; i < edges->count; i++)
        count += edges->at[i].kind == kind;
    return count;
}

static uint32_t count_readers(const struct history *part)
{
    uint32_t readers = 0;
    uint32_t last = NONE;
    for (uint32_t i = 0; i < part->ops.count; i++) {
        if (!op_writes(&part->ops.at[i]) && part->ops.at[i].txn != last) {
            last = part->ops.at[i].txn;
            readers++;
        }
    }
    return readers;
}

void explain_failed_valid_seq(struct counterexample *example, enum order order)
{
    example->predicate = "ValidSeq";
    example->anomaly =
        count_readers(&example->part) == 1 ? ANOMALY_FUTURE_READ : ANOMALY_CIRCULAR_FLOW;
    example->phenomenon = "G1c";
    while (example->order_used < order &&
           values_can_flow(&example->part, example->order_used, FLOW_DIRTY, NULL))
        example->order_used++;
    list_dependencies(example, order);
}

static bool writes_key(const struct history *part, uint32_t txn, uint32_t key)
{
    for (uint32_t i = part->txns.at[txn].first_op; i < part->txns.at[txn].end_op; i++)
        if (op_writes(&part->ops.at[i]) && (key == NONE || part->ops.at[i].key == key))
            return true;
    return false;
}

/* One transaction both missed and overwrote another's write to a key. */
static bool is_lost_update(const edge_vector *cycle, const struct history *part)
{
    for (uint32_t i = 0; i < cycle->count; i++)
        if (cycle->at[i].key == NONE || cycle->at[i].key != cycle->at[0].key ||
            (cycle->at[i].kind == DEPENDENCY_RW &&
             !writes_key(part, cycle->at[i].from, cycle->at[i].key)))
            return false;
    return count_kind(cycle, DEPENDENCY_RW) > 0;
}

static bool has_read_only_txn(const edge_vector *cycle, const struct history *part)
{
    for (uint32_t i = 0; i < cycle->count; i++)
        if (!writes_key(part, cycle->at[i].from, NONE))
            return true;
    return false;
}

static enum anomaly name_cycle(const edge_vector *cycle, const struct history *part,
                               enum level failed)
{
    uint32_t missed = count_kind(cycle, DEPENDENCY_RW);
    uint32_t ordered =
        count_kind(cycle, DEPENDENCY_SESSION) + count_kind(cycle, DEPENDENCY_REALTIME);
    if (failed == LEVEL_RC)
        return count_kind(cycle, DEPENDENCY_WR) ? ANOMALY_CIRCULAR_FLOW : ANOMALY_WRITE_CYCLE;
    if (failed == LEVEL_SER && missed >= 2)
        return has_read_only_txn(cycle, part) ? ANOMALY_READ_ONLY : ANOMALY_WRITE_SKEW;
    if (failed == LEVEL_SER)
        return ANOMALY_CYCLE;
    if (is_lost_update(cycle, part))
        return ANOMALY_LOST_UPDATE;
    if (missed >= 2)
        return count_kind(cycle, DEPENDENCY_WR) >= 2 ? ANOMALY_LONG_FORK : ANOMALY_CYCLE;
    if (ordered)
        return ANOMALY_STALE_READ;
    return missed == 1 || count_readers(part) == 1 ? ANOMALY_READ_SKEW : ANOMALY_CYCLE;
}

/* Adya classes a cycle by its edges. A lost update has one rw edge, whichever write came first. */
static void name_phenomenon(struct counterexample *example)
{
    const edge_vector *cycle = &example->dependencies;
    uint32_t missed = count_kind(cycle, DEPENDENCY_RW);
    if (missed == 1 || example->anomaly == ANOMALY_LOST_UPDATE)
        example->phenomenon = "G-single";
    else if (missed)
        example->phenomenon = "G2-item";
    else
        example->phenomenon = count_kind(cycle, DEPENDENCY_WR) ? "G1c" : "G0";
    if (count_kind(cycle, DEPENDENCY_REALTIME))
        example->order_used = ORDER_REALTIME;
    else if (count_kind(cycle, DEPENDENCY_SESSION))
        example->order_used = ORDER_SESSION;
}

static struct solution solve_capped(struct history *part, enum level cap, enum order order,
                                    struct budget budget)
{
    enum level *levels = allocate(part->txns.count, sizeof *levels);
    for (uint32_t t = 0; t < part->txns.count; t++) {
        levels[t] = part->txns.at[t].level;
        part->txns.at[t].level = levels[t] < cap ? levels[t] : cap;
    }
    struct solution solution = solve(part, order, budget);
    for (uint32_t t = 0; t < part->txns.count; t++)
        part->txns.at[t].level = levels[t];
    free(levels);
    return solution;
}

/* Starts the cycle at its earliest transaction. */
static void adopt_cycle(struct counterexample *example, const edge_vector *cycle)
{
    uint32_t first = 0;
    for (uint32_t i = 1; i < cycle->count; i++)
        if (cycle->at[i].from < cycle->at[first].from)
            first = i;
    for (uint32_t i = 0; i < cycle->count; i++)
        PUSH(example->dependencies, cycle->at[(first + i) % cycle->count]);
    example->is_cycle = true;
}

void explain_failed_commit_test(struct counterexample *example, enum order order,
                                struct budget budget)
{
    static const char *const predicates[LEVEL_COUNT] = {
        [LEVEL_RC] = "Preread", [LEVEL_SI] = "Complete and NoConf", [LEVEL_SER] = "Complete"};
    struct history *part = &example->part;
    bool is_tested_at[LEVEL_COUNT] = {0};
    for (uint32_t t = 0; t < part->txns.count; t++)
        is_tested_at[part->txns.at[t].level] = true;
    enum level strongest = is_tested_at[LEVEL_SER]  ? LEVEL_SER
                           : is_tested_at[LEVEL_SI] ? LEVEL_SI
                                                    : LEVEL_RC;
    budget =
        (struct budget){.deadline = seconds_now() + NAMING_SECONDS, .progress = budget.progress};
    enum level failed = LEVEL_RC;
    struct solution solution = solve_capped(part, failed, order, budget);
    while (solution.status != STATUS_VIOLATION && failed < strongest) {
        solution_free(&solution);
        solution = solve_capped(part, ++failed, order, budget);
    }
    example->predicate = predicates[failed];
    example->anomaly = ANOMALY_NO_EXECUTION;
    if (solution.cycle.count) {
        adopt_cycle(example, &solution.cycle);
        example->anomaly = name_cycle(&solution.cycle, part, failed);
        name_phenomenon(example);
    } else {
        list_dependencies(example, order);
    }
    solution_free(&solution);
}
