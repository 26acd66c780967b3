/* Tells a person about a dependency cycle, and how to break it. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "check/cycles.h"

enum {
    MOST_SHOWN = 12
};

struct edge {
    const struct logged_access *cause;
    const struct logged_access *effect;
};

/* In order: each edge leaves the transaction that the one before it enters. */
struct cycle {
    const struct cycles *log;
    struct edge *edges;
    size_t length;
};

static const struct logged_commit *source_of(const struct cycle *cycle, const struct edge *edge)
{
    return &cycle->log->commits[edge->cause->commit];
}

static const struct logged_commit *predecessor(const struct cycles *log,
                                               const struct logged_commit *commit)
{
    return &log->commits[log->accesses[commit->cause].commit];
}

static bool trace_back(struct cycle *cycle, const struct logged_commit *last)
{
    const struct cycles *log = cycle->log;
    const struct logged_commit *commit = last;

    do {
        cycle->length++;
        commit = predecessor(log, commit);
    } while (commit != last);

    cycle->edges = calloc(cycle->length, sizeof *cycle->edges);
    if (!cycle->edges)
        return false;
    for (size_t i = cycle->length; i-- > 0; commit = predecessor(log, commit))
        cycle->edges[i] =
            (struct edge){&log->accesses[commit->cause], &log->accesses[commit->effect]};
    return true;
}

static int compare_sites(const void *left, const void *right)
{
    const uint32_t a = *(const uint32_t *)left;
    const uint32_t b = *(const uint32_t *)right;

    return (a > b) - (a < b);
}

/* Of the set of sites on the read-write edges, which are the ones that a remedy changes. */
static uint64_t fingerprint(const struct cycle *cycle)
{
    uint32_t *sites = calloc(2 * cycle->length, sizeof *sites);
    size_t count = 0;
    uint64_t hash = 0;

    if (!sites)
        return 0;
    for (size_t i = 0; i < cycle->length; i++) {
        if (cycle->edges[i].cause->kind == DEPENDENCY_READ) {
            sites[count++] = cycle->edges[i].cause->site;
            sites[count++] = cycle->edges[i].effect->site;
        }
    }
    qsort(sites, count, sizeof *sites, compare_sites);
    for (size_t i = 0; i < count; i++) {
        if (i == 0 || sites[i] != sites[i - 1])
            hash = (hash + sites[i] + 1) * UINT64_C(0x100000001b3);
    }
    free(sites);
    return hash;
}

static struct label label_access(const struct labels *labels, const struct logged_access *access)
{
    return access->use ? label_key_use(labels, access->use)
                       : label_var(labels, first_of(access->key, access->bytes));
}

static const char *verb_of_use(const struct logged_access *access)
{
    const bool in_queue = access->use->key.form == KEY_POSITION;

    switch (access->use->kind) {
    case EVENT_KEY_ABSENT:
        return "did not find";
    case EVENT_KEY_INSERTED:
        return in_queue ? "pushed" : "inserted";
    case EVENT_KEY_REMOVED:
        return in_queue ? "popped" : "removed";
    default:
        return access->kind == DEPENDENCY_READ ? "read" : "changed";
    }
}

static void describe_access(struct report *report, const struct logged_access *access)
{
    static const char *const verbs[] = {"read", "wrote", "added to"};
    static const char *const links[] = {" =", " =", ", making it"};
    const struct label name = label_access(&report->reporter->labels, access);

    if (access->use)
        report_step(report, access->site, "%s %s", verb_of_use(access), name.text);
    else
        report_step(report, access->site, "%s %s%s %s", verbs[access->kind], name.text,
                    links[access->kind], label_part(access->value, access->bytes).text);
}

static void describe_transaction(struct report *report, const struct cycle *cycle, size_t i)
{
    const struct logged_commit *commit = source_of(cycle, &cycle->edges[i]);
    const struct logged_access *out = cycle->edges[i].cause;
    const struct logged_access *in = cycle->edges[(i > 0 ? i : cycle->length) - 1].effect;
    char ending[LABEL_SIZE] = "wrote nothing";

    if (commit->wrote)
        snprintf(ending, sizeof ending, "commit %" PRIu64, commit->clock);
    report_party(report, "handle %" PRIu32 ", %s, snapshot %" PRIu64 ", %s", commit->handle,
                 isolation_name(commit->level), commit->snapshot, ending);
    describe_access(report, in->kind == DEPENDENCY_READ ? in : out);
    if (in != out)
        describe_access(report, in->kind == DEPENDENCY_READ ? out : in);
}

static void describe_edge(struct report *report, const struct cycle *cycle, size_t i)
{
    const struct edge *edge = &cycle->edges[i];
    const struct label var =
        label_access(&report->reporter->labels,
                     edge->cause->kind == DEPENDENCY_READ ? edge->effect : edge->cause);
    const unsigned from = (unsigned)i + 1;
    const unsigned to = from == cycle->length ? 1 : from + 1;

    if (edge->cause->kind == DEPENDENCY_READ)
        report_edge(report, from, to, "T%u missed T%u's write to %s", from, to, var.text);
    else if (edge->effect->kind == DEPENDENCY_READ)
        report_edge(report, from, to, "T%u saw T%u's write to %s", to, from, var.text);
    else
        report_edge(report, from, to, "T%u overwrote T%u's write to %s", to, from, var.text);
}

/* The read on the edge, if it is one that a remedy would protect. */
static const struct logged_access *unprotected_read(const struct cycle *cycle, size_t i)
{
    const struct logged_access *read = cycle->edges[i].cause;
    const struct logged_commit *reader = source_of(cycle, &cycle->edges[i]);

    return read->kind == DEPENDENCY_READ && reader->wrote && reader->level == ISOLATION_SNAPSHOT
               ? read
               : NULL;
}

/* A range, a size and the items of a queue cannot. */
static bool can_be_ensured(const struct logged_access *read)
{
    return !read->use || (read->use->kind != EVENT_RANGE_TO && read->use->key.form < KEY_POSITION);
}

static void describe_remedy(struct report *report, const struct cycle *cycle)
{
    const struct labels *labels = &report->reporter->labels;
    const struct logged_access *read;
    bool ensures_will_do = true;
    bool shows_key = false;
    bool shows_plain_memory = false;

    for (size_t i = 0; i < cycle->length; i++)
        ensures_will_do &= !(read = unprotected_read(cycle, i)) || can_be_ensured(read);
    report_note(report, "Remedy: use MVSTM_SERIALIZABLE, or %s",
                ensures_will_do ? "call mvstm_ensure() beside"
                                : "have all these transactions write one var, to protect");
    for (size_t i = 0, shown = 0; i < cycle->length && shown < MOST_SHOWN; i++) {
        if (!(read = unprotected_read(cycle, i)))
            continue;
        const struct label var = label_access(labels, read);
        report_note(report, "  the read of %s at %s", var.text,
                    label_site(labels, read->site).text);
        shows_key |= strncmp(var.text, KEY_LABEL_PREFIX, strlen(KEY_LABEL_PREFIX)) == 0;
        shows_plain_memory |= read->plain;
        shown++;
    }
    if (shows_plain_memory && ensures_will_do)
        report_note(report, "For plain memory, that is mvstm_ensure_at().");
    if (shows_key && ensures_will_do)
        report_note(report, "For a key, that is mvstm_map_ensure() or mvstm_omap_ensure().");
}

static void describe(struct report *report, const struct cycle *cycle)
{
    const size_t shown = cycle->length < MOST_SHOWN ? cycle->length : MOST_SHOWN;
    bool has_reader = false;

    for (size_t i = 0; i < cycle->length; i++)
        has_reader |= !source_of(cycle, &cycle->edges[i])->wrote;
    report_headline(report, "no serial order explains these %zu transactions%s", cycle->length,
                    has_reader ? " (the read-only anomaly)" : "");
    for (size_t i = 0; i < shown; i++)
        describe_transaction(report, cycle, i);
    for (size_t i = 0; i < (shown < cycle->length ? shown - 1 : shown); i++)
        describe_edge(report, cycle, i);
    if (shown < cycle->length)
        report_edge(report, (unsigned)shown, 1, "through %zu more", cycle->length - shown);
    describe_remedy(report, cycle);
}

void report_cycle(const struct cycles *cycles, const struct logged_commit *last,
                  struct reporter *reporter)
{
    struct cycle cycle = {.log = cycles};
    const bool traced = trace_back(&cycle, last);
    struct report report;

    if (report_start(&report, reporter, PREDICATE_WRITE_SKEW, traced ? fingerprint(&cycle) : 0)) {
        if (traced)
            describe(&report, &cycle);
        else
            report_headline(&report, "no memory for the details");
        report_send(&report);
    }
    free(cycle.edges);
}
