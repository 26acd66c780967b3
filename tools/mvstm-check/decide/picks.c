/* Shortlists of offers. */
#include "picks.h"

#include <stdlib.h>

enum {
    FIRST_SHORTLIST = 4
};

void picks_init(struct picks *picks, const struct states *states, struct choices *choices)
{
    const struct problem *problem = states->graph->problem;
    *picks = (struct picks){.states = states, .choices = choices};
    picks->shortlists = allocate(problem->demands.count, sizeof *picks->shortlists);
    for (uint32_t d = 0; d < problem->demands.count; d++) {
        literal binds = problem->demands.at[d].is_binding ? ALWAYS : NEVER;
        picks->shortlists[d] = (struct shortlist){NONE, 0, binds, NONE};
    }
}

void picks_free(struct picks *picks)
{
    free(picks->shortlists);
    free(picks->all.at);
    free(picks->narrowed.at);
    pair_table_free(&picks->listed);
}

bool picks_binds(const struct picks *picks, uint32_t demand)
{
    return holds(picks->choices, picks->shortlists[demand].binds);
}

const struct pick *picks_current(const struct picks *picks, uint32_t demand)
{
    for (uint32_t p = picks->shortlists[demand].first_pick; p != NONE; p = picks->all.at[p].next)
        if (holds(picks->choices, picks->all.at[p].taken))
            return &picks->all.at[p];
    return NULL;
}

/* How far the reader's start is from the time in which the version is the newest. */
static uint64_t distance(const struct states *states, const struct demand *demand, uint32_t version)
{
    uint64_t start = states->timeline->label[states->graph->start[demand->txn]];
    uint64_t from = states_time_of(states, version);
    if (from > start)
        return from - start;
    uint32_t next = states_adjacent(states, version, FORWARDS);
    uint64_t until = next == NONE || demand->is_weak ? UINT64_MAX : states_time_of(states, next);
    return until < start ? start - until : 0;
}

static literal list_offer(struct picks *picks, uint32_t demand, uint32_t id, bool is_taken)
{
    const struct offer *offer = &picks->states->graph->problem->offers.at[id];
    struct shortlist *shortlist = &picks->shortlists[demand];
    literal taken = choices_add(picks->choices, is_taken);
    *pair_table_at(&picks->listed, demand, id) = taken;
    PUSH(picks->all, (struct pick){offer->version, taken, shortlist->first_pick});
    shortlist->first_pick = picks->all.count - 1;
    shortlist->size++;
    if (offer->condition != NONE) {
        literal *binds = &picks->shortlists[offer->condition].binds;
        if (*binds == NEVER)
            *binds = choices_add(picks->choices, is_taken);
        const literal implication[] = {negation(taken), *binds};
        choices_require_any(picks->choices, implication, 2);
    }
    return taken;
}

/* Not needed to be right, but it keeps the solver from taking offers for no reason. */
static void take_at_most_one(struct picks *picks, const literal *taken, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++) {
        for (uint32_t j = 0; j < i; j++) {
            const literal not_both[] = {negation(taken[i]), negation(taken[j])};
            choices_require_any(picks->choices, not_both, 2);
        }
    }
}

/* Lists the nearest offers that are not yet listed, as the ways to make `trigger` good. */
static void widen(struct picks *picks, uint32_t id, literal trigger)
{
    const struct problem *problem = picks->states->graph->problem;
    const struct demand *demand = &problem->demands.at[id];
    const struct groups *offers = &problem->offers_by_wanted;
    struct shortlist *shortlist = &picks->shortlists[id];
    bool is_first = shortlist->rest == NONE;
    VECTOR(struct ranked) unlisted = {0};
    for (uint32_t i = offers->first[demand->wanted]; i < offers->first[demand->wanted + 1]; i++) {
        uint32_t offer = offers->members[i];
        uint32_t version = problem->offers.at[offer].version;
        if (problem->versions.at[version].txn != demand->txn &&
            (is_first || pair_table_get(&picks->listed, id, offer) == NONE))
            PUSH(unlisted, (struct ranked){distance(picks->states, demand, version), offer});
    }
    sort_ranked(unlisted.at, unlisted.count);
    uint32_t count = is_first ? FIRST_SHORTLIST : shortlist->size;
    if (count > unlisted.count)
        count = unlisted.count;
    id_vector clause = {0};
    for (uint32_t i = 0; i < count; i++)
        PUSH(clause, list_offer(picks, id, unlisted.at[i].id, i == 0));
    if (is_first)
        take_at_most_one(picks, clause.at, count);
    shortlist->rest = count < unlisted.count ? choices_add(picks->choices, false) : NEVER;
    if (is_first && shortlist->rest != NEVER)
        PUSH(picks->narrowed, id);
    PUSH(clause, shortlist->rest);
    PUSH(clause, negation(trigger));
    choices_require_any(picks->choices, clause.at, clause.count);
    free(clause.at);
    free(unlisted.at);
}

const struct pick *picks_choose(struct picks *picks, uint32_t demand)
{
    if (picks->shortlists[demand].rest == NONE)
        widen(picks, demand, picks->shortlists[demand].binds);
    return picks_current(picks, demand);
}

/* One refutation after another. Blame has to be read before any clause is added. */
enum status picks_solve(struct picks *picks)
{
    id_vector assumptions = {0};
    id_vector blamed = {0};
    enum status status = STATUS_UNDECIDED;
    do {
        assumptions.count = blamed.count = 0;
        for (uint32_t i = 0; i < picks->narrowed.count; i++)
            if (picks->shortlists[picks->narrowed.at[i]].rest != NEVER)
                PUSH(assumptions, negation(picks->shortlists[picks->narrowed.at[i]].rest));
        status = choices_solve(picks->choices, &assumptions);
        for (uint32_t i = 0; status == STATUS_VIOLATION && i < picks->narrowed.count; i++) {
            literal rest = picks->shortlists[picks->narrowed.at[i]].rest;
            if (rest != NEVER && choices_blame(picks->choices, negation(rest)))
                PUSH(blamed, picks->narrowed.at[i]);
        }
        for (uint32_t i = 0; i < blamed.count; i++)
            widen(picks, blamed.at[i], picks->shortlists[blamed.at[i]].rest);
    } while (blamed.count);
    free(assumptions.at);
    free(blamed.at);
    return status;
}
