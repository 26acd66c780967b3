/* The result as text. Its first word is the verdict, after the file's name if there are several. */
#include "../decide/confirm.h"
#include "reports.h"
#include "words.h"

#include <inttypes.h>

static void print_question(const struct result *result, FILE *out)
{
    const struct options *options = result->options;
    fputs(result->has_recorded_levels ? "the recorded levels"
                                      : isolation_name(isolation_of(options->level)),
          out);
    if (options->order != ORDER_NONE)
        fprintf(out, " in %s order", options->order == ORDER_SESSION ? "session" : "real-time");
}

static void print_counts(const struct result *result, FILE *out)
{
    fprintf(out, "; %" PRIu64 " transaction%s committed", result->outcomes[OUTCOME_COMMITTED],
            result->outcomes[OUTCOME_COMMITTED] == 1 ? "" : "s");
    if (result->outcomes[OUTCOME_ABORTED])
        fprintf(out, ", %" PRIu64 " aborted", result->outcomes[OUTCOME_ABORTED]);
    if (result->outcomes[OUTCOME_UNKNOWN])
        fprintf(out, ", %" PRIu64 " of unknown outcome", result->outcomes[OUTCOME_UNKNOWN]);
    if (result->remarks.skipped)
        fprintf(out, "; %" PRIu32 " other event%s skipped", result->remarks.skipped,
                result->remarks.skipped == 1 ? "" : "s");
}

static void print_counterexample(const struct counterexample *example, FILE *out)
{
    const struct history *part = &example->part;
    fprintf(out, "%s: %s (fails %s)", anomaly_name(example->anomaly),
            anomaly_meaning(example->anomaly), example->predicate);
    if (example->phenomenon)
        fprintf(out, " [Adya: %s]", name_by_adya(example).text);
    fputc('\n', out);
    for (uint32_t t = 0; t < part->txns.count && t < MAX_SHOWN_TXNS; t++) {
        fprintf(out, "  %s\n", describe_txn(part, t).text);
        for (uint32_t i = part->txns.at[t].first_op; i < part->txns.at[t].end_op; i++)
            fprintf(out, "    %s\n", describe_op(part, i).text);
    }
    if (part->txns.count > MAX_SHOWN_TXNS)
        fprintf(out, "  and %" PRIu32 " more transactions, which --json lists\n",
                part->txns.count - MAX_SHOWN_TXNS);
    for (uint32_t i = 0; i < example->dependencies.count; i++) {
        const struct edge *edge = &example->dependencies.at[i];
        fprintf(out, "  T%" PRId64 " -> T%" PRId64 ": %s\n", part->txns.at[edge->from].number,
                part->txns.at[edge->to].number, describe_dependency(example, edge).text);
    }
    if (!example->is_minimal)
        fputs("  There was no time to make this counterexample as small as it can be.\n", out);
}

static void print_execution(const struct result *result, FILE *out)
{
    const commit_vector *execution = &result->verdict.execution;
    for (uint32_t i = 0; i < execution->count; i++) {
        struct commit commit = execution->at[i];
        fprintf(out, "  state %" PRIu32 ": %s", i + 1,
                describe_txn(&result->history, commit.txn).text);
        if (result->history.txns.at[commit.txn].level >= LEVEL_SI)
            fprintf(out, " read state %" PRIu32, commit.snapshot);
        fputc('\n', out);
    }
}

void print_as_text(const struct result *result, FILE *out)
{
    if (result->status == STATUS_REFUSED)
        return;
    if (result->options->path_count > 1)
        fprintf(out, "%s: ", result->options->path ? result->options->path : "standard input");
    fprintf(out, "%s: ", status_names[result->status]);
    if (result->status == STATUS_UNDECIDED) {
        fputs(result->reason, out);
    } else if (result->status == STATUS_VIOLATION && !result->was_searched) {
        fputs("the replay fails", out);
    } else {
        fputs(result->status == STATUS_VALID ? "meets " : "does not meet ", out);
        print_question(result, out);
    }
    if (result->was_searched || result->was_replayed)
        print_counts(result, out);
    fputc('\n', out);
    if (result->status == STATUS_VALID && !result->outcomes[OUTCOME_COMMITTED])
        fputs("Nothing committed, so there was no commit test to pass.\n", out);
    if (result->verdict.status == STATUS_VIOLATION)
        print_counterexample(&result->verdict.counterexample, out);
    for (uint32_t i = 0; i < result->findings.count; i++)
        fputs(result->findings.at[i].text, out);
    if (result->unsearched)
        fprintf(out,
                "The replay's search for write skew was cut short for %" PRIu64
                " commit%s, so it may have missed some.\n",
                result->unsearched, result->unsearched == 1 ? "" : "s");
    if (result->options->shows_execution && result->status == STATUS_VALID)
        print_execution(result, out);
}
