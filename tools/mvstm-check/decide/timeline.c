/* Order maintenance by labels on a linked list, and cycle detection on top of it. */
#include "timeline.h"

#include <stdlib.h>

#define LABEL_SPACING (UINT64_C(1) << 30)

static enum direction opposite(enum direction direction)
{
    return direction == FORWARDS ? BACKWARDS : FORWARDS;
}

static bool is_beyond(const struct timeline *timeline, uint32_t node, uint32_t other,
                      enum direction direction)
{
    return direction == FORWARDS ? timeline->label[node] > timeline->label[other]
                                 : timeline->label[node] < timeline->label[other];
}

static void add_arc(struct timeline *timeline, uint32_t from, uint32_t to,
                    const literal guards[MAX_GUARDS])
{
    uint32_t *out = &timeline->places[from].first_arc[FORWARDS];
    uint32_t *in = &timeline->places[to].first_arc[BACKWARDS];
    PUSH(timeline->arcs,
         (struct arc){{to, from}, {*out, *in}, {guards[0], guards[1]}, timeline->choices->clock});
    *out = *in = timeline->arcs.count - 1;
}

static void join(struct timeline *timeline, uint32_t left, uint32_t right)
{
    timeline->places[left].neighbour[FORWARDS] = right;
    timeline->places[right].neighbour[BACKWARDS] = left;
}

void timeline_init(struct timeline *timeline, const struct graph *graph, const uint32_t *sorted,
                   const struct choices *choices)
{
    static const literal unguarded[MAX_GUARDS] = {ALWAYS, ALWAYS};
    uint32_t count = graph->txn_of.count;
    uint32_t first = count + 1;
    *timeline = (struct timeline){.choices = choices,
                                  .label = allocate((size_t)count + 2, sizeof(uint64_t)),
                                  .places = allocate((size_t)count + 2, sizeof(struct place)),
                                  .last = count};
    uint32_t previous = first;
    for (uint32_t p = 0; p < count; p++) {
        timeline->label[sorted[p]] = (p + 1) * LABEL_SPACING;
        timeline->places[sorted[p]].first_arc[FORWARDS] = NONE;
        timeline->places[sorted[p]].first_arc[BACKWARDS] = NONE;
        join(timeline, previous, sorted[p]);
        previous = sorted[p];
    }
    join(timeline, previous, timeline->last);
    timeline->label[timeline->last] = UINT64_MAX;
    /* Grouping puts the arcs of a node side by side in memory. */
    struct groups out = graph_edges_out(graph);
    for (uint32_t e = 0; e < graph->edges.count; e++) {
        const struct edge *edge = &graph->edges.at[out.members[e]];
        add_arc(timeline, edge->from, edge->to, unguarded);
    }
    groups_free(&out);
}

void timeline_free(struct timeline *timeline)
{
    free(timeline->label);
    free(timeline->places);
    free(timeline->arcs.at);
    free(timeline->found[FORWARDS].at);
    free(timeline->found[BACKWARDS].at);
    free(timeline->moved.at);
    free(timeline->conflict.at);
}

static bool has_lapsed(const struct timeline *timeline, const struct arc *arc)
{
    for (unsigned i = 0; i < MAX_GUARDS; i++)
        if (choice_of(timeline->choices, arc->guards[i])->changed_at > arc->added_at)
            return true;
    return false;
}

/* The arc that the link leads to, once lapsed ones are unlinked; NULL at the end of the list. */
static struct arc *live_arc(struct timeline *timeline, uint32_t *link, enum direction direction)
{
    while (*link != NONE) {
        struct arc *arc = &timeline->arcs.at[*link];
        if (!has_lapsed(timeline, arc))
            return arc;
        *link = arc->next[direction];
    }
    return NULL;
}

static struct arc *first_arc(struct timeline *timeline, uint32_t node, enum direction direction)
{
    return live_arc(timeline, &timeline->places[node].first_arc[direction], direction);
}

static struct arc *next_arc(struct timeline *timeline, struct arc *arc, enum direction direction)
{
    return live_arc(timeline, &arc->next[direction], direction);
}

uint32_t timeline_bound(struct timeline *timeline, uint32_t node, enum direction direction)
{
    uint32_t bound = direction == FORWARDS ? timeline->last : timeline->last + 1;
    for (struct arc *arc = first_arc(timeline, node, direction); arc;
         arc = next_arc(timeline, arc, direction))
        if (is_beyond(timeline, bound, arc->end[direction], direction))
            bound = arc->end[direction];
    return bound;
}

/* Labels the `count` nodes after `anchor`, and as many more as it takes to leave room: the rule of
 * Dietz and Sleator, which costs amortised logarithmic time. */
static void relabel(struct timeline *timeline, uint32_t anchor, uint64_t count)
{
    uint32_t end = anchor;
    for (uint64_t i = 0; i <= count; i++)
        end = timeline->places[end].neighbour[FORWARDS];
    uint64_t label = timeline->label[anchor];
    for (; end != timeline->last && timeline->label[end] - label <= (count + 1) * (count + 1);
         count++)
        end = timeline->places[end].neighbour[FORWARDS];
    uint64_t step = (timeline->label[end] - label) / (count + 1);
    if (step > LABEL_SPACING)
        step = LABEL_SPACING;
    for (uint32_t node = timeline->places[anchor].neighbour[FORWARDS]; node != end;
         node = timeline->places[node].neighbour[FORWARDS])
        timeline->label[node] = label += step;
}

/* Puts the node right next to the anchor, on the given side. */
static void relink(struct timeline *timeline, uint32_t node, uint32_t anchor, enum direction side)
{
    const uint32_t *neighbours = timeline->places[node].neighbour;
    join(timeline, neighbours[BACKWARDS], neighbours[FORWARDS]);
    uint32_t other = timeline->places[anchor].neighbour[side];
    join(timeline, side == FORWARDS ? anchor : other, node);
    join(timeline, node, side == FORWARDS ? other : anchor);
}

void timeline_move_before(struct timeline *timeline, uint32_t node, uint32_t anchor)
{
    if (node == anchor)
        return;
    relink(timeline, node, anchor, BACKWARDS);
    relabel(timeline, timeline->places[node].neighbour[BACKWARDS], 1);
}

static int compare_leader_first(const void *left, const void *right, void *context)
{
    const struct timeline *timeline = context;
    uint32_t left_node = *(const uint32_t *)left;
    uint32_t right_node = *(const uint32_t *)right;
    return is_beyond(timeline, right_node, left_node, timeline->moved_in) -
           is_beyond(timeline, left_node, right_node, timeline->moved_in);
}

static void move_found_past(struct timeline *timeline, uint32_t anchor, enum direction direction)
{
    id_vector moved = timeline->found[direction];
    timeline->found[direction] = timeline->moved;
    timeline->moved = moved;
    timeline->moved_in = direction;
    qsort_r(moved.at, moved.count, sizeof *moved.at, compare_leader_first, timeline);
    for (uint32_t i = 0; i < moved.count; i++)
        relink(timeline, moved.at[i], anchor, direction);
    if (direction == BACKWARDS)
        anchor = timeline->places[moved.at[0]].neighbour[BACKWARDS];
    relabel(timeline, anchor, moved.count);
}

/* Follows the arcs of one node, no further than `goal`. False on meeting the opposite search. */
static bool expand(struct timeline *timeline, uint32_t node, uint32_t goal,
                   enum direction direction)
{
    for (struct arc *arc = first_arc(timeline, node, direction); arc;
         arc = next_arc(timeline, arc, direction)) {
        uint32_t end = arc->end[direction];
        if (is_beyond(timeline, end, goal, direction))
            continue;
        uint64_t *visited_by = &timeline->places[end].visited_by;
        if (*visited_by == timeline->searches + opposite(direction))
            return false;
        if (*visited_by != timeline->searches + direction)
            PUSH(timeline->found[direction], end);
        *visited_by = timeline->searches + direction;
    }
    return true;
}

static bool reorder(struct timeline *timeline, uint32_t from, uint32_t to)
{
    const uint32_t roots[2] = {[FORWARDS] = to, [BACKWARDS] = from};
    timeline->searches += 2;
    for (enum direction d = FORWARDS; d <= BACKWARDS; d++) {
        timeline->found[d].count = 0;
        PUSH(timeline->found[d], roots[d]);
        timeline->places[roots[d]].visited_by = timeline->searches + d;
    }
    for (uint32_t step = 0;; step++) {
        enum direction d = step % 2 ? FORWARDS : BACKWARDS;
        if (!expand(timeline, timeline->found[d].at[step / 2], roots[opposite(d)], d))
            return false;
        if (step / 2 + 1 == timeline->found[d].count) {
            move_found_past(timeline, roots[opposite(d)], d);
            return true;
        }
    }
}

static bool is_forced(const struct timeline *timeline, const struct arc *arc)
{
    return choice_of(timeline->choices, arc->guards[0])->is_forced &&
           choice_of(timeline->choices, arc->guards[1])->is_forced;
}

/* Finds a path with the fewest arcs that rest on choices, which makes for the strongest clause. */
static void trace_path(struct timeline *timeline, uint32_t source, uint32_t goal)
{
    id_vector *free_arcs = &timeline->found[FORWARDS];
    id_vector *costly_arcs = &timeline->found[BACKWARDS];
    free_arcs->count = costly_arcs->count = 0;
    timeline->searches += 2;
    timeline->places[source].visited_by = timeline->searches;
    uint32_t costly_taken = 0;
    for (uint32_t node = source; node != goal;) {
        for (struct arc *arc = first_arc(timeline, node, FORWARDS); arc;
             arc = next_arc(timeline, arc, FORWARDS)) {
            id_vector *queue = is_forced(timeline, arc) ? free_arcs : costly_arcs;
            if (!is_beyond(timeline, arc->end[FORWARDS], goal, FORWARDS))
                PUSH(*queue, (uint32_t)(arc - timeline->arcs.at));
        }
        uint32_t arc = NONE;
        while (timeline->places[node].visited_by == timeline->searches) {
            arc = free_arcs->count ? POP(*free_arcs) : costly_arcs->at[costly_taken++];
            node = timeline->arcs.at[arc].end[FORWARDS];
        }
        timeline->places[node].visited_by = timeline->searches;
        timeline->places[node].reached_by = arc;
    }
}

static void blame_guards(struct timeline *timeline, const literal guards[MAX_GUARDS])
{
    for (unsigned i = 0; i < MAX_GUARDS; i++)
        if (!choice_of(timeline->choices, guards[i])->is_forced)
            PUSH(timeline->conflict, negation(guards[i]));
}

bool timeline_add(struct timeline *timeline, uint32_t from, uint32_t to,
                  const literal guards[MAX_GUARDS])
{
    if (from != to && reorder(timeline, from, to)) {
        add_arc(timeline, from, to, guards);
        return true;
    }
    timeline->conflict.count = 0;
    blame_guards(timeline, guards);
    trace_path(timeline, to, from);
    for (uint32_t node = from; node != to;) {
        const struct arc *arc = &timeline->arcs.at[timeline->places[node].reached_by];
        blame_guards(timeline, arc->guards);
        node = arc->end[BACKWARDS];
    }
    return false;
}
