/* Order maintenance by labels on a linked list, and cycle detection on top of it. */
#include "timeline.h"

#include <stdlib.h>

#define LABEL_SPACING (UINT64_C(1) << 30)

/* Goes through the neighbours of a node: those of the graph, then those by arcs. */
struct cursor {
    const uint32_t *forced;
    const uint32_t *forced_end;
    uint32_t *link; /* to the next arc */
    uint32_t arc;   /* the one that was just followed, or NONE */
    enum direction direction;
};

enum hop_cost {
    FREE,
    COSTLY
};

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
    uint32_t count = graph->txn_of.count;
    uint32_t first = count + 1;
    *timeline = (struct timeline){
        .choices = choices,
        .label = allocate((size_t)count + 2, sizeof(uint64_t)),
        .places = allocate((size_t)count + 2, sizeof(struct place)),
        .forced = {graph_neighbours(graph, FORWARDS), graph_neighbours(graph, BACKWARDS)},
        .visited_by = allocate(count, sizeof(uint64_t)),
        .reached_by = allocate(count, sizeof(struct hop)),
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
}

void timeline_free(struct timeline *timeline)
{
    free(timeline->label);
    free(timeline->places);
    free(timeline->arcs.at);
    free(timeline->visited_by);
    free(timeline->reached_by);
    for (unsigned i = 0; i < 2; i++) {
        groups_free(&timeline->forced[i]);
        free(timeline->found[i].at);
        free(timeline->hops[i].at);
    }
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

static struct cursor neighbours_of(struct timeline *timeline, uint32_t node,
                                   enum direction direction)
{
    const struct groups *forced = &timeline->forced[direction];
    return (struct cursor){forced->members + forced->first[node],
                           forced->members + forced->first[node + 1],
                           &timeline->places[node].first_arc[direction], NONE, direction};
}

/* NONE at the end. Unlinks the lapsed arcs that it meets. */
static inline uint32_t next_neighbour(struct timeline *timeline, struct cursor *cursor)
{
    if (cursor->forced < cursor->forced_end)
        return *cursor->forced++;
    while ((cursor->arc = *cursor->link) != NONE) {
        struct arc *arc = &timeline->arcs.at[cursor->arc];
        if (!has_lapsed(timeline, arc)) {
            cursor->link = &arc->next[cursor->direction];
            return arc->end[cursor->direction];
        }
        *cursor->link = arc->next[cursor->direction];
    }
    return NONE;
}

uint32_t timeline_bound(struct timeline *timeline, uint32_t node, enum direction direction)
{
    uint32_t bound = direction == FORWARDS ? timeline->last : timeline->last + 1;
    struct cursor cursor = neighbours_of(timeline, node, direction);
    for (uint32_t other; (other = next_neighbour(timeline, &cursor)) != NONE;)
        if (is_beyond(timeline, bound, other, direction))
            bound = other;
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
    struct cursor cursor = neighbours_of(timeline, node, direction);
    for (uint32_t end; (end = next_neighbour(timeline, &cursor)) != NONE;) {
        if (is_beyond(timeline, end, goal, direction))
            continue;
        uint64_t *visited_by = &timeline->visited_by[end];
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
        timeline->visited_by[roots[d]] = timeline->searches + d;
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

static enum hop_cost cost_of(const struct timeline *timeline, uint32_t arc)
{
    for (unsigned i = 0; i < MAX_GUARDS && arc != NONE; i++)
        if (!choice_of(timeline->choices, timeline->arcs.at[arc].guards[i])->is_forced)
            return COSTLY;
    return FREE;
}

/* Finds a path with the fewest arcs that rest on choices, which makes for the strongest clause. */
static void trace_path(struct timeline *timeline, uint32_t source, uint32_t goal)
{
    uint64_t search = timeline->searches += 2;
    timeline->hops[FREE].count = timeline->hops[COSTLY].count = 0;
    timeline->visited_by[source] = search;
    uint32_t costly_taken = 0;
    for (struct hop hop = {.to = source}; hop.to != goal;) {
        struct cursor cursor = neighbours_of(timeline, hop.to, FORWARDS);
        for (uint32_t end; (end = next_neighbour(timeline, &cursor)) != NONE;) {
            enum hop_cost cost = cost_of(timeline, cursor.arc);
            if (!is_beyond(timeline, end, goal, FORWARDS) && timeline->visited_by[end] != search)
                PUSH(timeline->hops[cost], (struct hop){hop.to, end, cursor.arc});
        }
        while (timeline->visited_by[hop.to] == search)
            hop = timeline->hops[FREE].count ? POP(timeline->hops[FREE])
                                             : timeline->hops[COSTLY].at[costly_taken++];
        timeline->visited_by[hop.to] = search;
        timeline->reached_by[hop.to] = hop;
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
    for (uint32_t node = from; node != to; node = timeline->reached_by[node].from)
        if (timeline->reached_by[node].arc != NONE)
            blame_guards(timeline, timeline->arcs.at[timeline->reached_by[node].arc].guards);
    return false;
}
