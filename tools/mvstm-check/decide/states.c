/* Keeps the versions of each key sorted as nodes move. */
#include "states.h"

#include <stdlib.h>

static void put_version(struct states *states, uint32_t index, uint32_t version, uint32_t commit)
{
    states->versions[index] = version;
    states->commits[index] = commit;
    states->index_of[version] = index;
}

void states_init(struct states *states, const struct graph *graph, const uint32_t *sorted,
                 const struct timeline *timeline)
{
    const struct problem *problem = graph->problem;
    *states = (struct states){.graph = graph,
                              .timeline = timeline,
                              .versions = allocate_ids(problem->versions.count),
                              .commits = allocate_ids(problem->versions.count),
                              .index_of = allocate_ids(problem->versions.count),
                              .first_watcher = allocate_ids(problem->versions.count),
                              .watched = allocate_ids(problem->demands.count),
                              .free_watcher = NONE,
                              .is_suspect = allocate(problem->history->txns.count, sizeof(bool))};
    uint32_t *latest = allocate_ids(problem->history->keys.count);
    for (uint32_t k = 0; k < problem->history->keys.count; k++) {
        latest[k] = problem->versions_by_key.first[k];
        put_version(states, latest[k], k, timeline->last + 1);
    }
    for (uint32_t p = 0; p < graph->txn_of.count; p++) {
        uint32_t txn = graph->txn_of.at[sorted[p]];
        if (txn == NONE || graph->commit[txn] != sorted[p])
            continue;
        for (uint32_t v = problem->first_version[txn]; v < problem->first_version[txn + 1]; v++)
            put_version(states, ++latest[problem->versions.at[v].key], v, sorted[p]);
    }
    free(latest);
}

void states_free(struct states *states)
{
    free(states->versions);
    free(states->commits);
    free(states->index_of);
    free(states->first_watcher);
    free(states->watched);
    free(states->watchers.at);
    free(states->suspects.at);
    free(states->is_suspect);
}

uint64_t states_time_of(const struct states *states, uint32_t version)
{
    return states->timeline->label[states->commits[states->index_of[version]]];
}

uint32_t states_visible(const struct states *states, uint32_t key, uint64_t label)
{
    uint32_t low = states->graph->problem->versions_by_key.first[key];
    uint32_t high = states->graph->problem->versions_by_key.first[key + 1];
    while (high - low > 1) {
        uint32_t middle = low + (high - low) / 2;
        if (states->timeline->label[states->commits[middle]] < label)
            low = middle;
        else
            high = middle;
    }
    return states->versions[low];
}

uint32_t states_adjacent(const struct states *states, uint32_t version, enum direction direction)
{
    const struct problem *problem = states->graph->problem;
    const uint32_t *range = &problem->versions_by_key.first[problem->versions.at[version].key];
    uint32_t index = states->index_of[version];
    if (direction == FORWARDS)
        return index + 1 < range[1] ? states->versions[index + 1] : NONE;
    return index > range[0] ? states->versions[index - 1] : NONE;
}

void states_watch(struct states *states, uint32_t demand, uint32_t version)
{
    if (states->watched[demand] == version)
        return;
    states->watched[demand] = version;
    uint32_t watcher = states->free_watcher;
    if (watcher == NONE) {
        watcher = states->watchers.count;
        PUSH(states->watchers, (struct watcher){NONE, NONE});
    }
    states->free_watcher = states->watchers.at[watcher].next;
    states->watchers.at[watcher] = (struct watcher){demand, states->first_watcher[version]};
    states->first_watcher[version] = watcher;
}

static void wake_watchers(struct states *states, uint32_t version)
{
    while (states->first_watcher[version] != NONE) {
        uint32_t id = states->first_watcher[version];
        struct watcher *watcher = &states->watchers.at[id];
        if (states->watched[watcher->demand] == version) {
            states->watched[watcher->demand] = NONE;
            states_suspect(states, states->graph->problem->demands.at[watcher->demand].txn);
        }
        states->first_watcher[version] = watcher->next;
        watcher->next = states->free_watcher;
        states->free_watcher = id;
    }
}

/* A commit bounds the reads of its version and of the one before, and the start of the next. */
static void suspect_neighbours(struct states *states, uint32_t version)
{
    wake_watchers(states, version);
    wake_watchers(states, states_adjacent(states, version, BACKWARDS));
    uint32_t next = states_adjacent(states, version, FORWARDS);
    if (next != NONE)
        states_suspect(states, states->graph->problem->versions.at[next].txn);
}

static void slide_into_place(struct states *states, uint32_t version, enum direction direction)
{
    uint64_t time = states_time_of(states, version);
    suspect_neighbours(states, version);
    for (;;) {
        uint32_t other = states_adjacent(states, version, direction);
        if (other == NONE || (states_time_of(states, other) > time) == (direction == FORWARDS))
            break;
        uint32_t index = states->index_of[version];
        uint32_t other_index = states->index_of[other];
        uint32_t commit = states->commits[index];
        put_version(states, index, other, states->commits[other_index]);
        put_version(states, other_index, version, commit);
    }
    suspect_neighbours(states, version);
}

/* The leader goes first, so each version slides over ones that are in order already. */
void states_follow_moves(struct states *states)
{
    const struct graph *graph = states->graph;
    const struct timeline *timeline = states->timeline;
    for (uint32_t i = 0; i < timeline->moved.count; i++) {
        uint32_t txn = graph->txn_of.at[timeline->moved.at[i]];
        if (txn == NONE)
            continue;
        states_suspect(states, txn);
        const uint32_t *versions = &graph->problem->first_version[txn];
        if (graph->commit[txn] == timeline->moved.at[i])
            for (uint32_t v = versions[0]; v < versions[1]; v++)
                slide_into_place(states, v, timeline->moved_in);
    }
}

void states_suspect(struct states *states, uint32_t txn)
{
    if (!states->is_suspect[txn])
        PUSH(states->suspects, txn);
    states->is_suspect[txn] = true;
}

void states_suspect_all(struct states *states)
{
    const struct timeline *timeline = states->timeline;
    for (uint32_t node = timeline->places[timeline->last].neighbour[BACKWARDS];
         node < timeline->last; node = timeline->places[node].neighbour[BACKWARDS])
        if (states->graph->txn_of.at[node] != NONE)
            states_suspect(states, states->graph->txn_of.at[node]);
}

uint32_t states_next_suspect(struct states *states)
{
    if (!states->suspects.count)
        return NONE;
    uint32_t txn = POP(states->suspects);
    states->is_suspect[txn] = false;
    return txn;
}
