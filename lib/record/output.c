/* Where reports and traces go. */
#include "record/output.h"

#include <errno.h>
#include <inttypes.h>
#include <link.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "check/trace.h"

#define RELEASE_LIBRARY "libmvstm.so"

static struct {
    const struct options *options;
    mvstm_check_handler *handler;
    void *handler_arg;
    struct trace_writer *trace;
    bool trace_tried;
    bool graph_tried;
    bool forked;
    bool mixed;
    bool fails;
} output;

/* Not through stderr, whose lock may be held by a thread that waits for the checker. */
static void print_to(int descriptor, const char *text)
{
    for (size_t left = strlen(text); left > 0;) {
        const ssize_t written = write(descriptor, text, left);
        if (written <= 0 && errno != EINTR)
            return;
        text += written > 0 ? written : 0;
        left -= written > 0 ? (size_t)written : 0;
    }
}

static void print(const char *text)
{
    print_to(STDERR_FILENO, text);
}

void output_profile(struct profile *profile, size_t most, int descriptor)
{
    char *text = NULL;
    size_t size;
    FILE *stream = open_memstream(&text, &size);

    if (stream)
        profile_print(profile, most, stream);
    print_to(descriptor, stream && fclose(stream) == 0 && text
                             ? text
                             : "mvstm: error: no memory for the profile\n");
    free(text);
}

static void complain(const char *what, const char *path, int error)
{
    dprintf(STDERR_FILENO, "mvstm: error: cannot write the %s %s: %s\n", what, path,
            strerror(error));
}

static int is_release_library(struct dl_phdr_info *object, size_t size, void *unused)
{
    const char *slash = strrchr(object->dlpi_name, '/');

    (void)size;
    (void)unused;
    return strncmp(slash ? slash + 1 : object->dlpi_name, RELEASE_LIBRARY,
                   strlen(RELEASE_LIBRARY)) == 0;
}

bool output_libraries_are_mixed(void)
{
    /* The loader's lock may have been held at the fork, by a thread that the child lacks. */
    if (!output.mixed && !output.forked && dl_iterate_phdr(is_release_library, NULL)) {
        output.mixed = true;
        output.fails = true;
        print("mvstm: error: this process has loaded both libmvstm and libmvstm-checked, so it "
              "cannot be checked.\n  Build every part of it with mvstm-checked.\n");
    }
    return output.mixed;
}

void output_start(const struct options *options)
{
    output.options = options;
    output_libraries_are_mixed();
}

void output_set_handler(mvstm_check_handler *handler, void *arg)
{
    output.handler = handler;
    output.handler_arg = arg;
}

static void save_first_graph(const char *graph)
{
    char path[PATH_MAX];

    if (output.graph_tried || !output.options->graph[0])
        return;
    output.graph_tried = true;
    errno = ENAMETOOLONG;

    FILE *file =
        options_expand_path(path, output.options->graph, output.forked) ? fopen(path, "we") : NULL;
    const bool written = file && fputs(graph, file) >= 0;
    if (!file || fclose(file) != 0 || !written)
        complain("graph", output.options->graph, errno);
}

static enum reaction reaction_to(enum predicate predicate)
{
    if (!predicate_is_warning(predicate))
        return REACTION_ERROR;
    if (predicate_is_hazard(predicate))
        return (enum reaction)output.options->hazard;
    return (enum reaction)(predicate == PREDICATE_WRITE_SKEW ? output.options->skew
                                                             : output.options->misuse);
}

static void close_trace(void)
{
    const int error = output.trace ? trace_writer_close(output.trace) : 0;

    output.trace = NULL;
    if (error)
        complain("trace", output.options->trace, error);
}

void output_finding(const struct finding *finding, void *unused)
{
    const enum reaction reaction = reaction_to(finding->predicate);
    const mvstm_check_report report = {!predicate_is_warning(finding->predicate),
                                       predicate_name(finding->predicate), finding->text,
                                       finding->graph};

    (void)unused;
    if (reaction == REACTION_OFF || output_libraries_are_mixed())
        return;
    save_first_graph(finding->graph);
    output_flush_trace();
    if (output.handler) {
        output.handler(&report, output.handler_arg);
        return;
    }
    print(finding->text);
    if (reaction == REACTION_ERROR && !report.is_violation)
        print("  MVSTM_CHECK makes this warning an error.\n");
    output.fails |= reaction == REACTION_ERROR;
    if (reaction == REACTION_ERROR && output.options->halt) {
        close_trace();
        _exit((int)output.options->exitcode);
    }
}

static void open_trace(void)
{
    char path[PATH_MAX];

    output.trace_tried = true;
    if (!output.options->trace[0])
        return;
    errno = ENAMETOOLONG;
    if (options_expand_path(path, output.options->trace, output.forked))
        output.trace = trace_writer_open(path, TRACE_ENGINE);
    if (!output.trace)
        complain("trace", output.options->trace, errno);
}

void output_trace(const struct event *events, size_t count)
{
    if (!output.trace_tried)
        open_trace();
    for (size_t i = 0; output.trace && i < count; i++) {
        if (trace_write(output.trace, &events[i]) != 0)
            close_trace();
    }
}

void output_flush_trace(void)
{
    if (output.trace && trace_writer_flush(output.trace) != 0)
        close_trace();
}

static void summarise(int verdict, const struct checker_counts *counts)
{
    static const char *const verdicts[] = {[MVSTM_CHECK_VALID] = "valid",
                                           [MVSTM_CHECK_VIOLATED] = "violated",
                                           [MVSTM_CHECK_INCOMPLETE] = "incomplete"};

    dprintf(STDERR_FILENO,
            "mvstm: %s: %" PRIu64 " commits, %" PRIu64 " conflicts, %" PRIu64 " aborts; %" PRIu64
            " events checked, %" PRIu64 " dropped\n",
            verdicts[verdict], counts->commits, counts->conflicts, counts->aborts, counts->events,
            counts->dropped);
}

bool output_finish(int verdict, const struct checker_counts *counts, bool whole)
{
    /* A run with no event leaves an empty trace, but a child that only calls exit() leaves none. */
    if (!output.trace_tried && !output.forked)
        open_trace();
    if (!whole || output.mixed)
        output_trace(&(struct event){.ticket = UINT64_MAX, .kind = EVENT_GAP},
                     output.trace ? 1 : 0);
    close_trace();
    if (output.options->summary || verdict == MVSTM_CHECK_INCOMPLETE)
        summarise(verdict, counts);
    if (counts->unsearched != 0 && output.options->skew != REACTION_OFF &&
        (output.options->summary || output.options->skew == REACTION_ERROR))
        dprintf(STDERR_FILENO,
                "mvstm: note: %" PRIu64 " commits were too long to be searched in full; "
                "raise window= in MVSTM_CHECK\n",
                counts->unsearched);
    return output.fails;
}

void output_after_fork(void)
{
    if (output.trace)
        trace_writer_abandon(output.trace);
    output.trace = NULL;
    output.trace_tried = false;
    output.graph_tried = false;
    output.forked = true;
    output.fails = false;
}
