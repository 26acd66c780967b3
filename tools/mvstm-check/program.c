/* From the command line to the exit status. */
#include "program.h"

#include "check/trace.h"
#include "read/foreign.h"
#include "read/timed_input.h"
#include "report/picture.h"
#include "report/reports.h"

#include <errno.h>
#include <inttypes.h>
#include <mvstm/base.h>
#include <string.h>
#include <unistd.h>

static void print_message(FILE *err, const char *name, const char *kind,
                          const struct refusal *message)
{
    fprintf(err, "mvstm-check: %s: ", name ? name : "standard input");
    if (message->column)
        fprintf(err, "line %" PRIu32 ", column %" PRIu32 ": ", message->line, message->column);
    else if (message->line)
        fprintf(err, "line %" PRIu32 ": ", message->line);
    fprintf(err, "%s%s\n", kind, message->cause);
}

static void complain(FILE *err, const char *name, const struct refusal *refusal)
{
    print_message(err, name, "", refusal);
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
    struct refusal warning;
    for (enum doubt doubt = 0; doubt < DOUBT_COUNT; doubt++)
        if (warning_of(&result->remarks, doubt, &warning))
            print_message(streams.err, result->options->path, "warning: ", &warning);
    if (result->refusal.cause[0])
        complain(streams.err, result->options->path, &result->refusal);
    if (result->options->json) {
        print_as_json(result, streams.out);
        return;
    }
    print_as_text(result, streams.out);
    if (result->profile && result->status != STATUS_REFUSED)
        profile_print(result->profile, PROFILE_ROWS_SHOWN, streams.out);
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
    const char *folder = options->path ? foreign_folder(options->path) : NULL;
    FILE *source = folder ? NULL : options->path ? open_without_waiting(options->path) : streams.in;
    if (!source) {
        struct result result = {.options = options, .status = STATUS_REFUSED};
        refuse(&result.refusal, 0, "%s", folder ? folder : strerror(errno));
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

/* A violation is never hidden, and nothing is valid unless every file is. */
static enum status act_on_every_input(struct options options, struct streams streams)
{
    static const int gravity[] = {
        [STATUS_VALID] = 0, [STATUS_UNDECIDED] = 1, [STATUS_REFUSED] = 2, [STATUS_VIOLATION] = 3};
    if (!options.path_count)
        return act_on_input(&options, streams);
    enum status gravest = STATUS_VALID;
    for (int i = 0; i < options.path_count; i++) {
        if (i > 0)
            fflush(streams.out);
        options.path = strcmp(options.paths[i], "-") == 0 ? NULL : options.paths[i];
        enum status status = act_on_input(&options, streams);
        gravest = gravity[status] > gravity[gravest] ? status : gravest;
        if (gravest != STATUS_VALID)
            set_status_without_memory(gravest);
    }
    set_status_without_memory(STATUS_UNDECIDED);
    return gravest;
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
        status = act_on_every_input(options, streams);
    if (fflush(streams.out) == 0 && !ferror(streams.out))
        return status;
    fprintf(streams.err, "mvstm-check: standard output: %s\n", strerror(errno));
    return status == STATUS_VIOLATION ? status : STATUS_REFUSED;
}
