/* The edges that can be read straight off a problem. */
#include "graph.h"

#include "precedence.h"

#include <stdlib.h>

static uint32_t add_node(struct graph *graph, uint32_t txn)
{
    PUSH(graph->txn_of, txn);
    return graph->txn_of.count - 1;
}

static void add_edge(struct graph *graph, uint32_t from, uint32_t to, enum dependency kind,
                     uint32_t key)
{
    PUSH(graph->edges, (struct edge){from, to, key, kind});
}

/* A transaction that only reads may as well commit at its snapshot. */
static void add_points(struct graph *graph)
{
    const struct problem *problem = graph->problem;
    for (uint32_t t = 0; t < problem->history->txns.count; t++) {
        if (!problem->included[t])
            continue;
        graph->start[t] = graph->commit[t] = add_node(graph, t);
        if (problem->history->txns.at[t].level == LEVEL_SI &&
            problem->first_version[t] < problem->first_version[t + 1]) {
            graph->commit[t] = add_node(graph, t);
            add_edge(graph, graph->start[t], graph->commit[t], DEPENDENCY_PROGRAM, NONE);
        }
    }
}

static void add_order(struct graph *graph, enum order order)
{
    const struct history *history = graph->problem->history;
    struct precedence precedence = precedence_of(history, order, graph->problem->included);
    uint32_t txns = history->txns.count;
    uint32_t first_instant = graph->txn_of.count;
    for (uint32_t id = txns; id < precedence.id_count; id++)
        add_node(graph, NONE);
    for (uint32_t i = 0; i < precedence.links.count; i++) {
        struct link link = precedence.links.at[i];
        add_edge(graph,
                 link.before < txns ? graph->commit[link.before]
                                    : link.before - txns + first_instant,
                 link.after < txns ? graph->start[link.after] : link.after - txns + first_instant,
                 link.reason == ORDER_SESSION ? DEPENDENCY_SESSION : DEPENDENCY_REALTIME, NONE);
    }
    free(precedence.links.at);
}

/* The conditions of lists come first among the demands, and they order writes, not reads. */
static void add_sources(struct graph *graph)
{
    const struct problem *problem = graph->problem;
    uint32_t conditions = 0;
    for (uint32_t i = 0; i < problem->offers.count; i++)
        conditions += problem->offers.at[i].condition != NONE;
    for (uint32_t d = 0; d < problem->demands.count; d++) {
        const struct demand *demand = &problem->demands.at[d];
        uint32_t writer = demand->source == NONE ? NONE : problem->versions.at[demand->source].txn;
        if (writer != NONE)
            add_edge(graph, graph->commit[writer], graph->start[demand->txn],
                     d < conditions ? DEPENDENCY_WW : DEPENDENCY_WR, demand->key);
    }
}

void graph_init(struct graph *graph, struct problem *problem, enum order order)
{
    *graph = (struct graph){.problem = problem,
                            .start = allocate_ids(problem->history->txns.count),
                            .commit = allocate_ids(problem->history->txns.count)};
    add_points(graph);
    add_sources(graph);
    add_order(graph, order);
}

static void add_reader(struct graph *graph, struct version *version, uint32_t start)
{
    if (version->exit == NONE) {
        version->exit = start;
        return;
    }
    if (graph->txn_of.at[version->exit] != NONE) {
        uint32_t hub = add_node(graph, NONE);
        add_edge(graph, version->exit, hub, DEPENDENCY_RW, version->key);
        version->exit = hub;
    }
    add_edge(graph, start, version->exit, DEPENDENCY_RW, version->key);
}

/*
 * Of two writers that read the same version, whichever commits second breaks NoConf. As an exit,
 * the second one has to start before the first commits, and the edge added here closes the cycle.
 */
static void link_reader(struct graph *graph, const struct demand *demand)
{
    struct version *versions = graph->problem->versions.at;
    struct version *source = &versions[demand->source];
    uint32_t own = problem_version_of(graph->problem, demand->txn, demand->key);
    if (own != NONE && source->next == own)
        return;
    if (own != NONE && source->next == NONE && versions[own].head == own) {
        source->next = own;
        versions[own].head = NONE;
        return;
    }
    if (own != NONE && source->next != NONE)
        add_edge(graph, graph->commit[versions[source->next].txn], graph->start[demand->txn],
                 DEPENDENCY_WW, demand->key);
    add_reader(graph, source, graph->start[demand->txn]);
}

static void close_run(struct graph *graph, uint32_t head)
{
    struct version *versions = graph->problem->versions.at;
    uint32_t tail = head;
    for (; versions[tail].next != NONE; tail = versions[tail].next)
        if (versions[tail].exit != NONE)
            add_edge(graph, versions[tail].exit, graph->commit[versions[versions[tail].next].txn],
                     DEPENDENCY_RW, versions[tail].key);
    for (uint32_t v = head; v != NONE; v = versions[v].next) {
        versions[v].head = head;
        versions[v].tail = tail;
    }
}

void graph_add_runs(struct graph *graph)
{
    struct problem *problem = graph->problem;
    struct version *versions = problem->versions.at;
    for (uint32_t v = 0; v < problem->versions.count; v++) {
        versions[v].next = versions[v].exit = NONE;
        versions[v].head = v;
    }
    for (uint32_t d = 0; d < problem->demands.count; d++)
        if (problem->demands.at[d].source != NONE && !problem->demands.at[d].is_weak)
            link_reader(graph, &problem->demands.at[d]);
    for (uint32_t v = 0; v < problem->versions.count; v++)
        if (versions[v].head == v)
            close_run(graph, v);
    for (uint32_t v = problem->history->keys.count; v < problem->versions.count; v++)
        if (versions[v].head == v)
            graph_order_runs(graph, versions[v].key, v);
}

unsigned graph_run_edges(const struct graph *graph, uint32_t earlier, uint32_t later,
                         struct edge edges[MAX_RUN_EDGES])
{
    const struct version *versions = graph->problem->versions.at;
    const struct version *tail = &versions[versions[earlier].tail];
    uint32_t head = versions[versions[later].head].txn;
    unsigned count = 0;
    if (tail->exit != NONE)
        edges[count++] = (struct edge){tail->exit, graph->commit[head], tail->key, DEPENDENCY_RW};
    if (tail->txn != NONE)
        edges[count++] =
            (struct edge){graph->commit[tail->txn], graph->start[head], tail->key, DEPENDENCY_WW};
    return count;
}

void graph_order_runs(struct graph *graph, uint32_t earlier, uint32_t later)
{
    struct edge edges[MAX_RUN_EDGES];
    unsigned count = graph_run_edges(graph, earlier, later, edges);
    for (unsigned i = 0; i < count; i++)
        PUSH(graph->edges, edges[i]);
}

struct groups graph_edges_by_node(const struct graph *graph, enum direction direction)
{
    uint32_t *ends = allocate_ids(graph->edges.count);
    for (uint32_t e = 0; e < graph->edges.count; e++)
        ends[e] = direction == BACKWARDS ? graph->edges.at[e].to : graph->edges.at[e].from;
    struct groups groups = group_by(ends, graph->edges.count, graph->txn_of.count);
    free(ends);
    return groups;
}

struct groups graph_neighbours(const struct graph *graph, enum direction direction)
{
    struct groups groups = graph_edges_by_node(graph, direction);
    for (uint32_t e = 0; e < graph->edges.count; e++) {
        const struct edge *edge = &graph->edges.at[groups.members[e]];
        groups.members[e] = direction == FORWARDS ? edge->to : edge->from;
    }
    return groups;
}

void graph_free(struct graph *graph)
{
    free(graph->start);
    free(graph->commit);
    free(graph->txn_of.at);
    free(graph->edges.at);
}
