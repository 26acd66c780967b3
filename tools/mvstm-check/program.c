/* From the command line to the exit status. */
#include "program.h"

#include "check/trace.h"
#include "read/timed_input.h"
#include "report/picture.h"
#include "report/reports.h"

#include <errno.h>
#include <inttypes.h>
#include <mvstm/base.h>
#include <string.h>
#include <unistd.h>

static void complain(FILE *err, const char *name, const struct refusal *refusal)
{
    fprintf(err, "mvstm-check: %s: ", name ? name : "standard input");
    if (refusal->line)
        fprintf(err, "line %" PRIu32 ": ", refusal->line);
    fprintf(err, "%s\n", refusal->cause);
}

static enum status print_trace(const struct options *options, struct streams streams,
                               struct budget budget)
{
    struct refusal refusal;
    refuse(&refusal, 0, "--print needs an mvstm trace, and this is not one");
    bool printed = false;
    if (starts_like_a_trace(streams.in)) {
        struct trace_reader *reader = open_trace(streams.in);
        printed = trace_print(reader, streams.out) ||
                  refuse(&refusal, 0, "%s", trace_reader_error(reader));
        trace_reader_free(reader);
    }
    if (printed)
        return STATUS_VALID;
    bool is_late = budget_spent(budget);
    if (is_late)
        refuse(&refusal, 0, TIME_IS_UP);
    complain(streams.err, options->path, &refusal);
    return is_late ? STATUS_UNDECIDED : STATUS_REFUSED;
}

static void report(const struct result *result, struct streams streams)
{
    if (result->refusal.cause[0])
        complain(streams.err, result->options->path, &result->refusal);
    if (result->options->json)
        print_as_json(result, streams.out);
    else
        print_as_text(result, streams.out);
}

/* A picture that cannot be written is an error, but does not hide a violation. */
static enum status check(const struct options *options, struct streams streams,
                         struct budget budget)
{
    struct progress progress = {.terminal = streams.err, .started = seconds_now()};
    budget.progress = isatty(fileno(streams.err)) ? &progress : NULL;
    struct result result;
    result_obtain(&result, options, streams.in, budget);
    progress_erase(budget.progress);
    report(&result, streams);
    enum status status = result.status;
    struct refusal failure;
    if (options->picture && !picture_draw(&result, options->picture, &failure)) {
        complain(streams.err, options->picture, &failure);
        if (status != STATUS_VIOLATION)
            status = STATUS_REFUSED;
    }
    result_free(&result);
    return status;
}

static enum status act_on_input(const struct options *options, struct streams streams)
{
    FILE *source = options->path ? open_without_waiting(options->path) : streams.in;
    if (!source) {
        struct result result = {.options = options, .status = STATUS_REFUSED};
        refuse(&result.refusal, 0, "%s", strerror(errno));
        report(&result, streams);
        return STATUS_REFUSED;
    }
    struct budget budget = {.deadline = seconds_now() + options->timeout};
    streams.in = timed_input_over(source, budget.deadline);
    enum status status = options->action == ACTION_PRINT ? print_trace(options, streams, budget)
                                                         : check(options, streams, budget);
    fclose(streams.in);
    if (options->path)
        fclose(source);
    return status;
}

enum status program_run(int argc, char **argv, struct streams streams)
{
    struct options options;
    struct refusal refusal;
    bool is_usable = options_parse(&options, argc, argv, &refusal);
    if (is_usable && argc == 1 && isatty(fileno(streams.in)))
        is_usable = refuse(&refusal, 0, "no file is named, and standard input is a terminal");
    if (!is_usable) {
        fprintf(streams.err, "mvstm-check: %s\nTry 'mvstm-check --help'.\n", refusal.cause);
        return STATUS_REFUSED;
    }
    enum status status = STATUS_VALID;
    if (options.action == ACTION_HELP)
        fputs(options_help, streams.out);
    else if (options.action == ACTION_VERSION)
        fputs("mvstm-check " MVSTM_VERSION "\n", streams.out);
    else
        status = act_on_input(&options, streams);
    if (fflush(streams.out) == 0 && !ferror(streams.out))
        return status;
    fprintf(streams.err, "mvstm-check: standard output: %s\n", strerror(errno));
    return status == STATUS_VIOLATION ? status : STATUS_REFUSED;
}
