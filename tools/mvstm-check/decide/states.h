/*
 * The execution that the timeline stands for at present: each key's versions in order of commit.
 * It also keeps the list of transactions that a change may have put in the wrong.
 */
#ifndef CHECK_TOOL_STATES_H
#define CHECK_TOOL_STATES_H

#include "timeline.h"

struct watcher {
    uint32_t demand;
    uint32_t next;
};

struct states {
    const struct graph *graph;
    const struct timeline *timeline;
    uint32_t *versions;      /* laid out as problem.versions_by_key */
    uint32_t *commits;       /* beside each of those, its node */
    uint32_t *index_of;      /* by version */
    uint32_t *first_watcher; /* by version: the demands that it was last seen to meet */
    uint32_t *watched;       /* by demand: a version */
    VECTOR(struct watcher) watchers;
    uint32_t free_watcher;
    id_vector suspects; /* transactions; the next to check is last */
    bool *is_suspect;
};

void states_init(struct states *states, const struct graph *graph, const uint32_t *sorted,
                 const struct timeline *timeline);
void states_free(struct states *states);

/* The label of its commit; 0 for an initial version. */
uint64_t states_time_of(const struct states *states, uint32_t version);
/* The newest version of the key that was committed before the label. */
uint32_t states_visible(const struct states *states, uint32_t key, uint64_t label);
/* The version of the same key that is next in that direction, or NONE. */
uint32_t states_adjacent(const struct states *states, uint32_t version, enum direction direction);

/* Call after each timeline_add() that succeeded. */
void states_follow_moves(struct states *states);
void states_watch(struct states *states, uint32_t demand, uint32_t version);

void states_suspect(struct states *states, uint32_t txn);
void states_suspect_all(struct states *states);
/* NONE if there is none left. */
uint32_t states_next_suspect(struct states *states);

#endif
