/* Graphviz's language, and running `dot` on it. */
#include "picture.h"

#include "check/graphviz.h"
#include "words.h"

#include <errno.h>
#include <inttypes.h>
#include <spawn.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

struct picture_format {
    const char *ending;
    const char *option; /* of dot; NULL for the source itself */
};

static const struct picture_format *format_of(const char *path)
{
    static const struct picture_format formats[] = {
        {".dot", NULL}, {".gv", NULL}, {".svg", "-Tsvg"}, {".png", "-Tpng"}, {".pdf", "-Tpdf"}};
    const char *ending = strrchr(path, '.');
    for (size_t i = 0; ending && i < sizeof formats / sizeof *formats; i++)
        if (strcasecmp(ending, formats[i].ending) == 0)
            return &formats[i];
    return NULL;
}

bool picture_can_be_drawn(const char *path)
{
    return format_of(path);
}

/* As a line of a quoted label, flush left. */
static void put_line(FILE *out, const char *indent, const char *text)
{
    fputs(indent, out);
    put_quoted(out, text);
    fputs("\\l", out);
}

static void write_counterexample(const struct counterexample *example, FILE *out)
{
    const struct history *part = &example->part;
    fprintf(out,
            "digraph counterexample {\n"
            "  graph [fontname=\"sans-serif\", labelloc=t, nodesep=0.8, pad=0.2];\n"
            "  node [fontname=\"monospace\", fontsize=11, shape=box, margin=0.15];\n"
            "  edge [fontname=\"sans-serif\", fontsize=11];\n"
            "  label=\"%s: %s",
            anomaly_name(example->anomaly), anomaly_meaning(example->anomaly));
    if (example->phenomenon)
        fprintf(out, " [Adya: %s]", name_by_adya(example).text);
    fputs("\\n \";\n", out);
    for (uint32_t t = 0; t < part->txns.count && t < MAX_SHOWN_TXNS; t++) {
        const struct txn *txn = &part->txns.at[t];
        fprintf(out, "  n%" PRIu32 " [style=%s, label=\"", t,
                txn->outcome == OUTCOME_COMMITTED ? "solid" : "dashed");
        put_line(out, "", describe_txn(part, t).text);
        for (uint32_t i = txn->first_op; i < txn->end_op; i++)
            put_line(out, "  ", describe_op(part, i).text);
        fputs("\"];\n", out);
    }
    for (uint32_t i = 0; i < example->dependencies.count; i++) {
        const struct edge *edge = &example->dependencies.at[i];
        if (edge->from >= MAX_SHOWN_TXNS || edge->to >= MAX_SHOWN_TXNS)
            continue;
        fprintf(out, "  n%" PRIu32 " -> n%" PRIu32 " [color=%s, style=%s, label=\" %s", edge->from,
                edge->to, edge->key == NONE ? "gray40" : "firebrick",
                edge->kind == DEPENDENCY_RW ? "dashed" : "solid", dependency_names[edge->kind]);
        put_line(out, edge->key == NONE ? "" : ", key ",
                 edge->key == NONE ? "" : name_of_key(part, edge->key).text);
        fputs("\"];\n", out);
    }
    fputs("}\n", out);
}

static void put_node(FILE *out, const char *role, const char *text)
{
    fprintf(out, "\"%s", role);
    put_quoted(out, text);
    fputc('"', out);
}

/* The lines that won, what they won, and the lines that lost it, from left to right. Rows that
 * share an edge make one, as thick as its part of the conflicts. */
static void write_contention_edges(const struct profile_row *const *rows, size_t count,
                                   bool of_losers, double total, FILE *out)
{
    for (size_t i = 0; i < count; i++) {
        const char *line = of_losers ? rows[i]->loser : rows[i]->winner;
        uint64_t conflicts = 0;
        uint64_t calls = 0;
        bool is_first = true;
        for (size_t k = 0; k < count; k++) {
            if (strcmp(rows[k]->place, rows[i]->place) != 0 ||
                strcmp(of_losers ? rows[k]->loser : rows[k]->winner, line) != 0)
                continue;
            is_first &= k >= i;
            conflicts += rows[k]->conflicts;
            calls += rows[k]->calls;
        }
        if (!is_first)
            continue;
        put_node(out, of_losers ? "" : "won at\\n", of_losers ? rows[i]->place : line);
        fputs(" -> ", out);
        put_node(out, of_losers ? "lost at\\n" : "", of_losers ? line : rows[i]->place);
        fprintf(out, " [penwidth=%.0f, label=\"%" PRIu64, 1 + 7 * (double)conflicts / total,
                conflicts);
        if (of_losers)
            fprintf(out, ", %" PRIu64 " calls lost\", color=\"firebrick", calls);
        fputs("\"];\n", out);
    }
}

static void write_contention(struct profile *profile, FILE *out)
{
    size_t count = PROFILE_ROWS_SHOWN;
    const struct profile_row *const *rows = profile_top(profile, &count);
    fprintf(out,
            "digraph contention {\n"
            "graph [fontname=\"sans-serif\", labelloc=t, rankdir=LR, pad=0.2];\n"
            "node [fontname=\"monospace\", fontsize=11, shape=box];\n"
            "edge [fontname=\"sans-serif\", fontsize=11, color=gray40];\n"
            "label=\"%" PRIu64 " conflicts threw away %" PRIu64 " calls\\n \";\n",
            profile->conflicts, profile->calls);
    for (size_t i = 0; i < count; i++) {
        put_node(out, "", rows[i]->place);
        fputs(" [style=\"rounded,filled\", fillcolor=lightyellow];\n", out);
    }
    write_contention_edges(rows, count, false, (double)profile->conflicts, out);
    write_contention_edges(rows, count, true, (double)profile->conflicts, out);
    fputs("}\n", out);
}

/* The first violation, or else the first warning, or NULL. */
static const struct kept_finding *gravest_finding(const struct result *result)
{
    for (uint32_t i = 0; i < result->findings.count; i++)
        if (!predicate_is_warning(result->findings.at[i].predicate))
            return &result->findings.at[i];
    return result->findings.at;
}

static void write_source(const struct result *result, FILE *out)
{
    if (result->profile)
        write_contention(result->profile, out);
    else if (result->verdict.status == STATUS_VIOLATION)
        write_counterexample(&result->verdict.counterexample, out);
    else
        fputs(gravest_finding(result)->graph, out);
}

static bool run_dot(const char *option, FILE *source, FILE *out, struct refusal *failure)
{
    char *const arguments[] = {(char *)"dot", (char *)option, NULL};
    posix_spawn_file_actions_t actions;
    if (posix_spawn_file_actions_init(&actions) ||
        posix_spawn_file_actions_adddup2(&actions, fileno(source), STDIN_FILENO) ||
        posix_spawn_file_actions_adddup2(&actions, fileno(out), STDOUT_FILENO))
        out_of_memory();
    pid_t child = 0;
    int error = posix_spawnp(&child, arguments[0], &actions, NULL, arguments, environ);
    posix_spawn_file_actions_destroy(&actions);
    if (error)
        return refuse(failure, 0, "cannot run dot (%s); install Graphviz, or ask for a .dot file",
                      strerror(error));
    int status = 0;
    if (waitpid(child, &status, 0) != child || status != 0)
        return refuse(failure, 0, "dot failed");
    return true;
}

static bool render(const struct result *result, const char *option, FILE *out,
                   struct refusal *failure)
{
    FILE *source = tmpfile();
    if (!source)
        return refuse(failure, 0, "no temporary file: %s", strerror(errno));
    write_source(result, source);
    bool rendered = fseek(source, 0, SEEK_SET) == 0 && !ferror(source)
                        ? run_dot(option, source, out, failure)
                        : refuse(failure, 0, "temporary file: %s", strerror(errno));
    fclose(source);
    return rendered;
}

bool picture_draw(const struct result *result, const char *path, struct refusal *failure)
{
    if (result->verdict.status != STATUS_VIOLATION && !result->findings.count && !result->profile)
        return true;
    FILE *out = fopen(path, "we");
    if (!out)
        return refuse(failure, 0, "%s", strerror(errno));
    const char *option = format_of(path)->option;
    bool rendered = !option || render(result, option, out, failure);
    if (!option)
        write_source(result, out);
    bool has_failed = ferror(out);
    if (fclose(out) != 0 || has_failed)
        return refuse(failure, 0, "%s", strerror(errno));
    return rendered;
}
