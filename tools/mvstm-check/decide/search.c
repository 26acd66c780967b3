/* The repair loop. */
#include "search.h"

#include "picks.h"

#include <stdlib.h>

enum {
    MAX_SNAPSHOT_TRIES = 256,
    CHECKS_PER_LOOK_AT_CLOCK = 256
};

struct search {
    const struct graph *graph;
    const struct problem *problem;
    struct budget budget;
    struct choices choices;
    struct timeline timeline;
    struct states states;
    struct picks picks;
    struct pair_table pairs; /* two transactions, the lower first, to "the first commits first" */
    id_vector stuck;         /* transactions that wait for the solver */
    bool *is_stuck;
    uint64_t repairs;
};

/* What a transaction fails: a demand, or else NoConf for one of its versions. */
struct failure {
    uint32_t demand;
    uint32_t version;
};

/* The open demand that two runs are being ordered for, if any. */
struct reader {
    uint32_t start;
    literal pick;
};

static uint64_t label_of(const struct search *search, uint32_t node)
{
    return search->timeline.label[node];
}

/* A register's demand is met by any version with its value. A list's has to take an offer, since
 * that brings a condition with it. */
static bool meets(const struct search *search, uint32_t id, uint32_t version)
{
    const struct demand *demand = &search->problem->demands.at[id];
    if (demand->source != NONE)
        return version == demand->source;
    if (search->problem->versions.at[version].value != NONE)
        return search->problem->versions.at[version].value == demand->wanted;
    const struct pick *pick = picks_current(&search->picks, id);
    return pick && pick->version == version;
}

static bool is_weakly_met(const struct search *search, uint32_t id, uint64_t start)
{
    const struct groups *offers = &search->problem->offers_by_wanted;
    uint32_t wanted = search->problem->demands.at[id].wanted;
    for (uint32_t i = offers->first[wanted]; i < offers->first[wanted + 1]; i++) {
        uint32_t version = search->problem->offers.at[offers->members[i]].version;
        if (states_time_of(&search->states, version) < start && meets(search, id, version))
            return true;
    }
    return false;
}

/* Whether the transaction would fail if it started just before the label. */
static bool fails_at(struct search *search, uint32_t txn, uint64_t start, struct failure *failure)
{
    const struct problem *problem = search->problem;
    const struct groups *demands = &problem->demands_by_txn;
    for (uint32_t i = demands->first[txn]; i < demands->first[txn + 1]; i++) {
        uint32_t id = demands->members[i];
        const struct demand *demand = &problem->demands.at[id];
        if (!picks_binds(&search->picks, id))
            continue;
        uint32_t visible = states_visible(&search->states, demand->key, start);
        *failure = (struct failure){id, visible};
        if (demand->is_weak ? !is_weakly_met(search, id, start) : !meets(search, id, visible))
            return true;
        states_watch(&search->states, id, visible);
    }
    for (uint32_t v = problem->first_version[txn]; v < problem->first_version[txn + 1]; v++) {
        *failure = (struct failure){NONE, v};
        if (states_time_of(&search->states, states_adjacent(&search->states, v, BACKWARDS)) >=
            start)
            return true;
    }
    return false;
}

/* A snapshot concerns nobody else, so if some place suits it, it moves there with no choice made.
 * As in the commit test, the latest complete state decides. */
static bool move_snapshot(struct search *search, uint32_t txn)
{
    const uint32_t *versions = &search->problem->first_version[txn];
    uint32_t start = search->graph->start[txn];
    bool writes = versions[0] < versions[1];
    if (writes && start == search->graph->commit[txn])
        return false;
    uint64_t floor = label_of(search, timeline_bound(&search->timeline, start, BACKWARDS));
    uint32_t anchor = writes ? timeline_bound(&search->timeline, start, FORWARDS) : start;
    for (unsigned i = 0; i < MAX_SNAPSHOT_TRIES && label_of(search, anchor) > floor; i++) {
        struct failure failure;
        if (!fails_at(search, txn, label_of(search, anchor), &failure)) {
            timeline_move_before(&search->timeline, start, anchor);
            return true;
        }
        uint32_t overwriter = search->problem->versions.at[failure.version].txn;
        if (failure.demand == NONE || overwriter == NONE)
            return false;
        anchor = search->graph->commit[overwriter];
    }
    return false;
}

/* False if the edge would close a cycle. */
static bool enforce(struct search *search, uint32_t from, uint32_t to, literal pair, literal pick)
{
    const literal guards[MAX_GUARDS] = {pair, pick};
    if (label_of(search, from) < label_of(search, to))
        return true;
    if (!timeline_add(&search->timeline, from, to, guards))
        return false;
    states_follow_moves(&search->states);
    return true;
}

static void learn_conflict(struct search *search)
{
    const id_vector *conflict = &search->timeline.conflict;
    choices_require_any(&search->choices, conflict->at, conflict->count);
    budget_count_conflict(search->budget);
}

static uint32_t head_txn(const struct search *search, uint32_t version)
{
    return search->problem->versions.at[search->problem->versions.at[version].head].txn;
}

/* How far the order has to bend to put one run before another, and `reader` with it. */
static uint64_t strain(const struct search *search, uint32_t earlier, uint32_t later,
                       uint32_t reader)
{
    uint32_t tail = search->problem->versions.at[earlier].tail;
    uint32_t exit = search->problem->versions.at[tail].exit;
    uint64_t end = states_time_of(&search->states, tail);
    if (exit != NONE && label_of(search, exit) > end)
        end = label_of(search, exit);
    if (reader != NONE && label_of(search, reader) > end)
        end = label_of(search, reader);
    uint64_t begin = states_time_of(&search->states, search->problem->versions.at[later].head);
    return end > begin ? end - begin : 0;
}

/* "The run of `first` comes before that of `second`", where the timeline has them so. */
static literal pair_literal(struct search *search, uint32_t first, uint32_t second, uint32_t reader)
{
    uint32_t a = head_txn(search, first);
    uint32_t b = head_txn(search, second);
    if (a == NONE)
        return ALWAYS;
    literal *known = pair_table_at(&search->pairs, a < b ? a : b, a < b ? b : a);
    if (*known == NONE) {
        bool stays = strain(search, first, second, reader) <= strain(search, second, first, NONE);
        *known = choices_add(&search->choices, stays == (a < b));
    }
    return a < b ? *known : negation(*known);
}

static bool enforce_runs(struct search *search, uint32_t earlier, uint32_t later, literal pair)
{
    struct edge edges[MAX_RUN_EDGES];
    unsigned count = graph_run_edges(search->graph, earlier, later, edges);
    for (unsigned i = 0; i < count; i++)
        if (!enforce(search, edges[i].from, edges[i].to, pair, ALWAYS))
            return false;
    return true;
}

/* Two versions overlap: `second` commits after `first`, but too soon for its own start or for a
 * reader of `first`. A guess that fails is reversed on the spot. False if the solver is needed. */
static bool separate(struct search *search, uint32_t first, uint32_t second, struct reader reader)
{
    literal pair = pair_literal(search, first, second, reader.start);
    bool is_separated = false;
    if (holds(&search->choices, pair)) {
        uint32_t commit = search->graph->commit[head_txn(search, second)];
        is_separated =
            (reader.start == NONE || enforce(search, reader.start, commit, pair, reader.pick)) &&
            enforce_runs(search, first, second, pair);
    } else {
        pair = negation(pair);
        is_separated = enforce_runs(search, second, first, pair);
    }
    if (is_separated)
        return true;
    bool is_reversed = choices_prefer(&search->choices, negation(pair));
    learn_conflict(search);
    return is_reversed;
}

static bool enforce_pick(struct search *search, uint32_t from, uint32_t to, literal pick)
{
    if (enforce(search, from, to, ALWAYS, pick))
        return true;
    learn_conflict(search);
    return false;
}

static bool repair_demand(struct search *search, uint32_t id)
{
    const struct demand *demand = &search->problem->demands.at[id];
    const struct version *versions = search->problem->versions.at;
    uint32_t source = demand->source;
    if (source != NONE)
        return separate(search, source, states_adjacent(&search->states, source, FORWARDS),
                        (struct reader){NONE, ALWAYS});
    const struct pick *pick = picks_choose(&search->picks, id);
    if (!pick)
        return false;
    struct reader reader = {search->graph->start[demand->txn], pick->taken};
    source = pick->version;
    uint64_t start = label_of(search, reader.start);
    if (states_time_of(&search->states, source) > start)
        return enforce_pick(search, search->graph->commit[versions[source].txn], reader.start,
                            reader.pick);
    uint32_t next = states_adjacent(&search->states, source, FORWARDS);
    if (demand->is_weak || next == NONE || states_time_of(&search->states, next) >= start)
        return true;
    if (versions[next].head == versions[source].head)
        return enforce_pick(search, reader.start, search->graph->commit[versions[next].txn],
                            reader.pick);
    return separate(search, source, next, reader);
}

static void check_txn(struct search *search, uint32_t txn)
{
    struct failure failure;
    if (search->is_stuck[txn] ||
        !fails_at(search, txn, label_of(search, search->graph->start[txn]), &failure))
        return;
    search->repairs++;
    if (move_snapshot(search, txn))
        return;
    bool is_repaired =
        failure.demand != NONE
            ? repair_demand(search, failure.demand)
            : separate(search, states_adjacent(&search->states, failure.version, BACKWARDS),
                       failure.version, (struct reader){NONE, ALWAYS});
    if (is_repaired) {
        states_suspect(&search->states, txn);
    } else {
        search->is_stuck[txn] = true;
        PUSH(search->stuck, txn);
    }
}

/* False if time ran out. */
static bool check_suspects(struct search *search)
{
    for (unsigned checks = 0;; checks++) {
        if (checks % CHECKS_PER_LOOK_AT_CLOCK == 0 && budget_spent(search->budget))
            return false;
        uint32_t txn = states_next_suspect(&search->states);
        if (txn == NONE)
            return true;
        check_txn(search, txn);
    }
}

static enum status revise_choices(struct search *search)
{
    enum status status = picks_solve(&search->picks);
    while (status == STATUS_VALID && search->stuck.count) {
        uint32_t txn = POP(search->stuck);
        search->is_stuck[txn] = false;
        states_suspect(&search->states, txn);
    }
    return status;
}

/* The list of suspects is only a short cut: the verdict takes a whole sweep with no repair. */
static enum status repair_all(struct search *search)
{
    for (;;) {
        uint64_t repairs = search->repairs;
        states_suspect_all(&search->states);
        if (!check_suspects(search))
            return STATUS_UNDECIDED;
        if (search->repairs == repairs)
            return STATUS_VALID;
        while (search->choices.needs_solving) {
            enum status status = revise_choices(search);
            if (status != STATUS_VALID)
                return status;
            if (!check_suspects(search))
                return STATUS_UNDECIDED;
        }
    }
}

enum status search(const struct graph *graph, uint32_t *sorted, id_vector *culprits,
                   struct budget budget)
{
    struct search search = {.graph = graph, .problem = graph->problem, .budget = budget};
    search.is_stuck = allocate(graph->problem->history->txns.count, sizeof *search.is_stuck);
    choices_init(&search.choices, budget);
    timeline_init(&search.timeline, graph, sorted, &search.choices);
    states_init(&search.states, graph, sorted, &search.timeline);
    picks_init(&search.picks, &search.states, &search.choices);

    enum status status = repair_all(&search);
    uint32_t node = search.timeline.last;
    for (uint32_t p = graph->txn_of.count; p-- > 0;)
        sorted[p] = node = search.timeline.places[node].neighbour[BACKWARDS];
    for (uint32_t i = 0; i < search.stuck.count; i++)
        PUSH(*culprits, search.stuck.at[i]);

    picks_free(&search.picks);
    states_free(&search.states);
    timeline_free(&search.timeline);
    choices_free(&search.choices);
    pair_table_free(&search.pairs);
    free(search.stuck.at);
    free(search.is_stuck);
    return status;
}
