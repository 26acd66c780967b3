/* Reachability from one block of positions at a time, as rows of bits. */
#include "prune.h"

#include <stdlib.h>

enum {
    WORD_BITS = 64,
    ROW_WORDS = 8,
    BLOCK = ROW_WORDS * WORD_BITS,
    NEIGHBOURS = 16 /* on either side; they fit in run.known_later */
};

/* Bit i: the node at position i of the block reaches this one. */
struct row {
    uint64_t words[ROW_WORDS];
};

/* The runs of a key lie together, in the order of their heads' commits. */
struct run {
    uint32_t head;
    uint32_t key;
    uint32_t tail_commit; /* positions */
    uint32_t tail_exit;   /* or NONE */
    uint32_t known_later; /* bit i: the run i places on follows from edges that exist */
};

struct pruner {
    struct graph *graph;
    struct pruning *pruning;
    uint32_t *position; /* by node */
    struct groups in;   /* positions, by position */
    struct run *runs;
    uint32_t run_count;
    uint32_t *run_of; /* by head */
    struct row *rows; /* of the positions from `base` up to `limit` */
    uint32_t base;
    uint32_t limit;
    uint32_t inversions;
};

static void index_edges(struct pruner *pruner)
{
    const edge_vector *edges = &pruner->graph->edges;
    uint32_t *targets = allocate_ids(edges->count);
    for (uint32_t e = 0; e < edges->count; e++)
        targets[e] = pruner->position[edges->at[e].to];
    pruner->in = group_by(targets, edges->count, pruner->graph->txn_of.count);
    for (uint32_t e = 0; e < edges->count; e++)
        pruner->in.members[e] = pruner->position[edges->at[pruner->in.members[e]].from];
    free(targets);
}

static void index_runs(struct pruner *pruner)
{
    const struct graph *graph = pruner->graph;
    const struct problem *problem = graph->problem;
    const struct version *versions = problem->versions.at;
    VECTOR(struct ranked) heads = {0};
    for (uint32_t v = problem->history->keys.count; v < problem->versions.count; v++) {
        uint64_t position = pruner->position[graph->commit[versions[v].txn]];
        if (versions[v].head == v)
            PUSH(heads, (struct ranked){(uint64_t)versions[v].key << 32 | position, v});
    }
    sort_ranked(heads.at, heads.count);
    pruner->run_count = heads.count;
    pruner->runs = allocate(heads.count, sizeof *pruner->runs);
    pruner->run_of = allocate_ids(problem->versions.count);
    for (uint32_t r = 0; r < heads.count; r++) {
        uint32_t head = heads.at[r].id;
        const struct version *tail = &versions[versions[head].tail];
        pruner->run_of[head] = r;
        pruner->runs[r] =
            (struct run){.head = head,
                         .key = tail->key,
                         .tail_commit = pruner->position[graph->commit[tail->txn]],
                         .tail_exit = tail->exit == NONE ? NONE : pruner->position[tail->exit]};
    }
    free(heads.at);
}

static void fill_rows(struct pruner *pruner)
{
    for (uint32_t p = pruner->base; p < pruner->limit; p++) {
        struct row row = {{0}};
        for (uint32_t e = pruner->in.first[p]; e < pruner->in.first[p + 1]; e++) {
            uint32_t from = pruner->in.members[e];
            if (from < pruner->base)
                continue;
#pragma GCC unroll ROW_WORDS
            for (unsigned w = 0; w < ROW_WORDS; w++)
                row.words[w] |= pruner->rows[from - pruner->base].words[w];
        }
        uint32_t bit = p - pruner->base;
        pruner->rows[bit] = row;
        if (bit < BLOCK)
            pruner->rows[bit].words[bit / WORD_BITS] |= UINT64_C(1) << bit % WORD_BITS;
    }
}

static bool reaches(const struct pruner *pruner, uint32_t from, uint32_t to)
{
    uint32_t bit = from - pruner->base;
    return to > from && to < pruner->limit &&
           (pruner->rows[to - pruner->base].words[bit / WORD_BITS] >> bit % WORD_BITS & 1);
}

static void settle(struct pruner *pruner, uint32_t earlier, uint32_t later)
{
    uint32_t *settled = pair_table_at(&pruner->pruning->settled, earlier, later);
    if (*settled != NONE)
        return;
    *settled = 0;
    edge_vector *edges = &pruner->graph->edges;
    uint32_t first_new = edges->count;
    graph_order_runs(pruner->graph, earlier, later);
    for (uint32_t e = first_new; e < edges->count; e++)
        pruner->inversions +=
            pruner->position[edges->at[e].from] >= pruner->position[edges->at[e].to];
}

/* `from` is the position of a point of the run's head. Only its commit is bound by an exit. */
static void compare_with_neighbours(struct pruner *pruner, uint32_t r, uint32_t from,
                                    bool uses_exit)
{
    struct run *run = &pruner->runs[r];
    uint32_t end = r + NEIGHBOURS < pruner->run_count ? r + NEIGHBOURS + 1 : pruner->run_count;
    for (uint32_t n = r > NEIGHBOURS ? r - NEIGHBOURS : 0; n < end; n++) {
        const struct run *other = &pruner->runs[n];
        if (n == r || other->key != run->key || (n > r && (run->known_later >> (n - r) & 1)))
            continue;
        if (!reaches(pruner, from, other->tail_commit) &&
            !(uses_exit && reaches(pruner, from, other->tail_exit)))
            continue;
        settle(pruner, run->head, other->head);
        if (n > r)
            run->known_later |= (other->known_later | 1U) << (n - r);
    }
}

static void examine_point(struct pruner *pruner, uint32_t node)
{
    const struct graph *graph = pruner->graph;
    uint32_t txn = graph->txn_of.at[node];
    if (txn == NONE)
        return;
    const uint32_t *versions = &graph->problem->first_version[txn];
    for (uint32_t v = versions[0]; v < versions[1]; v++)
        if (pruner->run_of[v] != NONE)
            compare_with_neighbours(pruner, pruner->run_of[v], pruner->position[node],
                                    pruner->pruning->uses_exits && node == graph->commit[txn]);
}

/* Goes backwards, so that what follows a later run is known, and needs no edge of its own. */
uint32_t prune(struct graph *graph, const uint32_t *sorted, struct pruning *pruning,
               struct budget budget)
{
    uint32_t count = graph->txn_of.count;
    uint32_t window = pruning->horizon + BLOCK < count ? pruning->horizon + BLOCK : count;
    struct pruner pruner = {.graph = graph,
                            .pruning = pruning,
                            .position = allocate_ids(count),
                            .rows = allocate(window, sizeof *pruner.rows)};
    for (uint32_t p = 0; p < count; p++)
        pruner.position[sorted[p]] = p;
    index_edges(&pruner);
    index_runs(&pruner);
    for (uint32_t end = count; end > 0 && pruner.run_count && !budget_spent(budget);) {
        pruner.base = end > BLOCK ? end - BLOCK : 0;
        pruner.limit = count - pruner.base > window ? pruner.base + window : count;
        fill_rows(&pruner);
        while (end > pruner.base)
            examine_point(&pruner, sorted[--end]);
    }
    free(pruner.position);
    free(pruner.runs);
    free(pruner.run_of);
    free(pruner.rows);
    groups_free(&pruner.in);
    return pruner.inversions;
}
