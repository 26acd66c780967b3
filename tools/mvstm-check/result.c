/* Chooses between replaying and searching, and runs them. */
#include "result.h"

#include "read/formats.h"
#include "read/trace_history.h"

#include <stdlib.h>
#include <string.h>

#define NO_PROFILE "--profile needs a trace from checking mode, and this is not one"

/* Reading that fails after the deadline was stopped by it, which is no fault of the input. */
static enum status status_of_failed_read(struct result *result, struct budget budget)
{
    if (!budget_spent(budget))
        return STATUS_REFUSED;
    result->refusal = (struct refusal){0};
    result->reason = TIME_IS_UP;
    return STATUS_UNDECIDED;
}

static void search_history(struct result *result, struct budget budget)
{
    struct history *history = &result->history;
    if (result->options->order == ORDER_REALTIME && !history->has_real_time) {
        refuse(&result->refusal, 0,
               "--order realtime needs invocations and completions, which this history lacks");
        result->status = STATUS_REFUSED;
        return;
    }
    if (!result->has_recorded_levels)
        history_set_level(history, result->options->level);
    for (enum outcome outcome = OUTCOME_COMMITTED; outcome < OUTCOME_COUNT; outcome++)
        result->outcomes[outcome] = history_count(history, outcome);
    result->was_searched = true;
    result->verdict = decide(history, result->options->order, budget);
    result->status = result->verdict.status;
    result->reason = result->verdict.reason;
}

static char *copy_of(const char *text)
{
    size_t size = strlen(text) + 1;
    return memcpy(allocate(size, 1), text, size);
}

static void keep_finding(const struct finding *finding, void *context)
{
    struct result *result = context;
    PUSH(result->findings, (struct kept_finding){finding->predicate, copy_of(finding->text),
                                                 copy_of(finding->graph)});
}

/* One pass serves both, since standard input cannot be read twice. Either may be NULL. */
static enum status feed_events(struct result *result, struct trace_reader *reader,
                               struct checker *checker, struct trace_history *builder,
                               struct budget budget)
{
    struct event event;
    enum trace_status status;
    bool is_coherent = true;
    budget_enter_stage(budget, "reading the trace");
    for (uint64_t count = 1; (status = trace_read(reader, &event)) == TRACE_EVENT; count++) {
        if (checker)
            checker_feed(checker, &event, 1);
        is_coherent = is_coherent && (!builder || trace_history_feed(builder, &event));
        if (budget_spent_by_step(budget, count))
            return status_of_failed_read(result, budget);
    }
    if (status == TRACE_ERROR)
        is_coherent = refuse(&result->refusal, 0, "%s", trace_reader_error(reader));
    return is_coherent ? STATUS_VALID : status_of_failed_read(result, budget);
}

/* A violation in the part that could be read stands, as it does after a crash. */
static void conclude_replay(struct result *result, struct checker *checker)
{
    if (result->status != STATUS_VALID)
        checker_feed(checker, &(struct event){.ticket = UINT64_MAX, .kind = EVENT_GAP}, 1);
    checker_finish(checker);
    struct checker_counts counts;
    enum checker_verdict verdict = checker_verdict(checker, &counts);
    const bool lacked_memory = checker_ran_out_of_memory(checker);
    if (result->options->shows_profile) {
        result->profile = allocate(1, sizeof *result->profile);
        *result->profile = *checker_profile(checker);
        *checker_profile(checker) = (struct profile){0};
    }
    checker_free(checker);
    result->was_replayed = true;
    result->unsearched = counts.unsearched;
    result->outcomes[OUTCOME_COMMITTED] = counts.commits;
    result->outcomes[OUTCOME_ABORTED] = counts.conflicts + counts.aborts;
    if (verdict == CHECKER_VIOLATED) {
        result->status = STATUS_VIOLATION;
    } else if (verdict == CHECKER_INCOMPLETE && result->status == STATUS_VALID) {
        result->status = STATUS_UNDECIDED;
        result->reason = lacked_memory ? "out of memory" : "the trace has gaps";
    }
}

/* The engine's execution keeps real time, so a replay that passes has shown every order, and every
 * level up to the one that a transaction ran at. */
static bool replay_settles(const struct result *result)
{
    for (uint32_t t = 0; t < result->history.txns.count; t++)
        if (result->history.txns.at[t].level < result->options->level)
            return false;
    return result->was_replayed;
}

static void check_trace(struct result *result, struct trace_reader *reader, struct budget budget)
{
    const struct options *options = result->options;
    enum trace_origin origin = trace_reader_origin(reader);
    result->format = origin == TRACE_ENGINE ? "mvstm-trace" : "mvstm-history";
    result->has_recorded_levels = origin == TRACE_ENGINE && !options->has_level;
    struct checker *checker = NULL;
    if (origin == TRACE_ENGINE && !options->ignores_stamps) {
        checker = checker_new(&(struct checker_options){
            .handler = keep_finding,
            .arg = result,
            .first_version = trace_reader_version(reader) == TRACE_FIRST_VERSION});
        if (!checker)
            out_of_memory();
    }
    struct trace_history *builder = NULL;
    if (!checker || options->has_level)
        builder = trace_history_new(&result->history, origin, &result->refusal);

    result->status = feed_events(result, reader, checker, builder, budget);
    const char *shortfall = builder ? trace_history_finish(builder) : NULL;
    if (checker)
        conclude_replay(result, checker);
    if (result->status == STATUS_VALID && !replay_settles(result))
        search_history(result, budget);
    if (result->status != STATUS_VALID)
        return;
    if (result->was_searched && shortfall) {
        result->status = STATUS_UNDECIDED;
        result->reason = shortfall;
    } else if (!result->history.txns.count && !result->outcomes[OUTCOME_COMMITTED] &&
               !result->outcomes[OUTCOME_ABORTED]) {
        result->status = STATUS_REFUSED;
        refuse(&result->refusal, 0, "the trace is empty: it has no transaction to check");
    }
}

static void check_text(struct result *result, FILE *input, struct budget budget)
{
    struct reading reading = {.history = &result->history,
                              .order = result->options->order,
                              .budget = budget,
                              .refusal = &result->refusal};
    if (!read_text_history(input, &reading)) {
        result->status = status_of_failed_read(result, budget);
        return;
    }
    result->remarks = reading.remarks;
    search_history(result, budget);
}

/* No text starts with that byte, in any encoding that a history can have. */
bool starts_like_a_trace(FILE *input)
{
    int first = getc(input);
    return first != EOF && ungetc(first, input) == (unsigned char)TRACE_MAGIC[0];
}

struct trace_reader *open_trace(FILE *input)
{
    struct trace_reader *reader = trace_reader_new(input);
    if (!reader)
        out_of_memory();
    return reader;
}

void result_obtain(struct result *result, const struct options *options, FILE *input,
                   struct budget budget)
{
    *result = (struct result){.options = options, .status = STATUS_REFUSED};
    result->history.symbols = &result->symbols;
    if (starts_like_a_trace(input)) {
        struct trace_reader *reader = open_trace(input);
        if (options->shows_profile && trace_reader_origin(reader) != TRACE_ENGINE)
            refuse(&result->refusal, 0, NO_PROFILE);
        else
            check_trace(result, reader, budget);
        trace_reader_free(reader);
    } else if (options->shows_profile) {
        refuse(&result->refusal, 0, NO_PROFILE);
    } else {
        check_text(result, input, budget);
    }
    if (!result->format)
        result->format = result->history.format;
}

void result_free(struct result *result)
{
    for (uint32_t i = 0; i < result->findings.count; i++) {
        free(result->findings.at[i].text);
        free(result->findings.at[i].graph);
    }
    free(result->findings.at);
    if (result->profile)
        profile_free(result->profile);
    free(result->profile);
    verdict_free(&result->verdict);
    history_free(&result->history);
    symbols_free(&result->symbols);
}
