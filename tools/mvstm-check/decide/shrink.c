/* First the neighbourhood of the culprits, then ever smaller cuts of transactions and operations.
 */
#include "shrink.h"

#include "flow.h"

#include <stdlib.h>

#define TRIAL_SECONDS 0.2
#define TRIAL_SECONDS_PER_OP 5e-6

enum {
    FIRST_RADIUS = 8,
    RADIUS_GROWTH = 4
};

struct shrinker {
    struct history part;
    enum order order;
    bool tests_commits;
    struct budget budget;
    bool is_minimal;
};

/* The rest can neither cause nor cure the violation. */
static bool matters(const struct shrinker *shrinker, const struct history *history,
                    const struct op *op)
{
    if (op->kind == OP_READ && op->own_write != NONE)
        return false;
    if (!shrinker->tests_commits)
        return true;
    return op_writes(op) ? op_installs(history, op)
                         : history->txns.at[op->txn].outcome == OUTCOME_COMMITTED;
}

/* Frees `keep`. An element that loses one of its appends goes from every list and append. */
static struct history take_part(const struct shrinker *shrinker, const struct history *history,
                                bool *keep)
{
    bool *keep_value = allocate(history->values.count, sizeof *keep_value);
    for (uint32_t v = 0; v < history->values.count; v++)
        keep_value[v] = true;
    for (uint32_t i = 0; i < history->ops.count; i++) {
        const struct op *op = &history->ops.at[i];
        if (!keep[i] && op_writes(op) && matters(shrinker, history, op))
            keep_value[op->value] = false;
    }
    for (uint32_t i = 0; i < history->ops.count; i++) {
        const struct op *op = &history->ops.at[i];
        keep[i] &= matters(shrinker, history, op);
        if (op->kind == OP_READ || op->kind == OP_APPEND)
            keep[i] &= keep_value[op->value];
    }
    struct history part = history_part(history, keep, keep_value);
    free(keep_value);
    free(keep);
    return part;
}

static bool violates(struct shrinker *shrinker, const struct history *part)
{
    if (!shrinker->tests_commits)
        return !values_can_flow(part, shrinker->order, FLOW_DIRTY, NULL);
    double seconds = TRIAL_SECONDS + TRIAL_SECONDS_PER_OP * part->ops.count;
    struct solution solution =
        solve(part, shrinker->order, budget_within(shrinker->budget, seconds));
    enum status status = solution.status;
    solution_free(&solution);
    shrinker->is_minimal &= status != STATUS_UNDECIDED;
    return status == STATUS_VIOLATION;
}

/* Adopts the part if it violates, and otherwise frees it. */
static bool adopt(struct shrinker *shrinker, struct history part)
{
    bool adopted = violates(shrinker, &part);
    history_free(adopted ? &shrinker->part : &part);
    if (adopted)
        shrinker->part = part;
    return adopted;
}

/* The operations of the chosen transactions, and the writes that they may have read. */
static bool *with_sources(const struct history *history, const bool *chosen)
{
    bool *keep = allocate(history->ops.count, sizeof *keep);
    bool *is_read = allocate(history->values.count, sizeof *is_read);
    for (uint32_t i = 0; i < history->ops.count; i++) {
        const struct op *op = &history->ops.at[i];
        uint32_t count = 0;
        const uint32_t *values = op_values(history, op, &count);
        for (uint32_t v = 0; v < count && chosen[op->txn] && !op_writes(op); v++)
            is_read[values[v]] = true;
    }
    for (uint32_t i = 0; i < history->ops.count; i++) {
        const struct op *op = &history->ops.at[i];
        keep[i] = chosen[op->txn] || (op_writes(op) && is_read[op->value]);
    }
    free(is_read);
    return keep;
}

/* Each transaction's distance from the nearest culprit, in places of the estimated order. */
static uint32_t *distances_from_culprits(const struct history *history,
                                         const struct solution *refutation)
{
    uint32_t count = history->txns.count;
    struct ranked *by_time = allocate(count, sizeof *by_time);
    for (uint32_t t = 0; t < count; t++)
        by_time[t] = (struct ranked){refutation->times ? refutation->times[t] : t, t};
    sort_ranked(by_time, count);
    uint32_t *distances = allocate_ids(count);
    for (uint32_t i = 0; i < refutation->culprits.count; i++)
        distances[refutation->culprits.at[i]] = 0;
    uint32_t distance = count;
    for (uint32_t step = 0; step < 2 * count; step++) {
        uint32_t *own = &distances[by_time[step < count ? step : 2 * count - 1 - step].id];
        distance = *own = *own <= distance ? *own : distance + 1;
    }
    free(by_time);
    return distances;
}

static void narrow_to_culprits(struct shrinker *shrinker, const struct history *history,
                               const struct solution *refutation)
{
    uint32_t count = history->txns.count;
    uint32_t *distances = distances_from_culprits(history, refutation);
    bool *chosen = allocate(count, sizeof *chosen);
    for (uint64_t radius = 0; radius < count && !budget_spent(shrinker->budget);
         radius = radius ? radius * RADIUS_GROWTH : FIRST_RADIUS) {
        for (uint32_t t = 0; t < count; t++)
            chosen[t] = distances[t] <= radius;
        if (adopt(shrinker, take_part(shrinker, history, with_sources(history, chosen))))
            break;
    }
    free(chosen);
    free(distances);
}

enum unit {
    UNIT_TXN,
    UNIT_KEY,
    UNIT_OP
};

static uint32_t count_units(const struct history *part, enum unit unit)
{
    return unit == UNIT_TXN   ? part->txns.count
           : unit == UNIT_KEY ? part->keys.count
                              : part->ops.count;
}

static bool try_to_cut(struct shrinker *shrinker, enum unit unit, uint32_t first, uint32_t end)
{
    const struct history *part = &shrinker->part;
    bool *keep = allocate(part->ops.count, sizeof *keep);
    for (uint32_t i = 0; i < part->ops.count; i++) {
        const struct op *op = &part->ops.at[i];
        uint32_t id = unit == UNIT_TXN ? op->txn : unit == UNIT_KEY ? op->key : i;
        keep[i] = id < first || id >= end;
    }
    return adopt(shrinker, take_part(shrinker, part, keep));
}

/* Cuts from the end, so that of several violations the earliest stays. Returns whether any went. */
static bool cut_units(struct shrinker *shrinker, enum unit unit)
{
    bool has_cut = false;
    for (uint32_t size = count_units(&shrinker->part, unit); size > 1;) {
        uint32_t end = count_units(&shrinker->part, unit);
        size = ((size < end ? size : end) + 1) / 2;
        while (end > 0 && !budget_spent(shrinker->budget)) {
            uint32_t first = end > size ? end - size : 0;
            has_cut |= try_to_cut(shrinker, unit, first, end);
            uint32_t left = count_units(&shrinker->part, unit);
            end = first < left ? first : left;
        }
    }
    return has_cut;
}

struct history shrink(const struct history *history, enum order order,
                      const struct solution *refutation, struct budget budget, bool *is_minimal)
{
    struct shrinker shrinker = {.order = order, .tests_commits = refutation, .budget = budget};
    bool *keep = allocate(history->ops.count, sizeof *keep);
    for (uint32_t i = 0; i < history->ops.count; i++)
        keep[i] = true;
    shrinker.part = take_part(&shrinker, history, keep);
    if (refutation && refutation->culprits.count)
        narrow_to_culprits(&shrinker, history, refutation);
    cut_units(&shrinker, UNIT_TXN);
    cut_units(&shrinker, UNIT_KEY);
    do
        shrinker.is_minimal = true;
    while (cut_units(&shrinker, UNIT_OP));
    *is_minimal = shrinker.is_minimal && !budget_spent(budget);
    return shrinker.part;
}
