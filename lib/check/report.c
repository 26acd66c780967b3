/* The layout of reports, in text and in Graphviz's language. */
#include "check/report.h"

#include <stdarg.h>
#include <stdlib.h>

#include "check/graphviz.h"

enum {
    LINE_SIZE = 4 * LABEL_SIZE
};

/* Declares `line` and formats into it the variadic arguments that follow `format`. */
#define FORMAT_LINE(line, format)                                                                  \
    char line[LINE_SIZE];                                                                          \
    va_list arguments;                                                                             \
    va_start(arguments, format);                                                                   \
    vsnprintf(line, sizeof(line), format, arguments);                                              \
    va_end(arguments)

const char *predicate_name(enum predicate predicate)
{
    static const char *const names[PREDICATE_COUNT] = {
        [PREDICATE_COHERENCE_TRACE] = "CoherenceTrace",
        [PREDICATE_VALID_SEQ] = "ValidSeq",
        [PREDICATE_COHERENCE_TRANS] = "CoherenceTrans",
        [PREDICATE_VALID_TRANS] = "ValidTrans",
        [PREDICATE_COHERENCE_EXEC] = "CoherenceExec",
        [PREDICATE_PREREAD] = "Preread",
        [PREDICATE_COMPLETE] = "Complete",
        [PREDICATE_NO_CONF] = "NoConf",
        [PREDICATE_SERIALIZABLE] = "Serializable",
        [PREDICATE_FRESH_SNAPSHOT] = "FreshSnapshot",
        [PREDICATE_JUSTIFIED_ABORT] = "JustifiedAbort",
        [PREDICATE_ENSURED] = "Ensured",
        [PREDICATE_FAILURE_REMEMBERED] = "FailureRemembered",
        [PREDICATE_SAFE_RECLAMATION] = "SafeReclamation",
        [PREDICATE_OUTSIDE_STORE] = "store outside a transaction",
        [PREDICATE_USE_AFTER_FREE] = "use after free",
        [PREDICATE_WRITE_SKEW] = "write skew",
        [PREDICATE_MISUSE] = "misuse",
        [PREDICATE_LEFT_OPEN] = "transaction left open",
        [PREDICATE_LOST_UPDATE] = "lost update",
        [PREDICATE_COPIED_VAR] = "var copied or moved",
        [PREDICATE_RESET_VAR] = "var reset while reachable",
        [PREDICATE_PLAIN_STORE] = "plain store outside a transaction",
        [PREDICATE_DEAD_FRAME] = "store into a dead stack frame",
        [PREDICATE_DOUBLE_FREE] = "double free",
        [PREDICATE_STALE_POINTER] = "stale pointer",
        [PREDICATE_OTHER_FIBER] = "another fiber's transaction",
        [PREDICATE_WRONG_HANDLE] = "wrong handle",
    };
    return names[predicate];
}

static bool stream_open(struct report_stream *stream)
{
    stream->file = open_memstream(&stream->bytes, &stream->size);
    return stream->file;
}

static bool stream_close(struct report_stream *stream)
{
    return stream->file && fclose(stream->file) == 0 && stream->bytes;
}

bool report_start(struct report *report, struct reporter *reporter, enum predicate predicate,
                  uint64_t fingerprint)
{
    const uint64_t key = fingerprint * PREDICATE_COUNT + predicate;

    reporter->counts[predicate]++;
    if (!reporter->handler || table_get(&reporter->reported, key))
        return false;
    /* If this fails, the worst that follows is a repeated report. */
    (void)table_put(&reporter->reported, key, reporter);

    *report = (struct report){.reporter = reporter, .predicate = predicate};
    if (stream_open(&report->text) && stream_open(&report->graph))
        return true;
    report_send(report);
    return false;
}

void report_headline(struct report *report, const char *format, ...)
{
    const char *severity = predicate_is_warning(report->predicate) ? "warning" : "violation";
    const char *name = predicate_name(report->predicate);
    FORMAT_LINE(line, format);

    fprintf(report->text.file, "mvstm: %s: %s: %s\n", severity, name, line);
    fprintf(report->graph.file,
            "digraph finding {\n"
            "  graph [fontname=\"sans-serif\", labelloc=t, nodesep=0.8, pad=0.2];\n"
            "  node [fontname=\"monospace\", fontsize=11, shape=box, margin=0.15];\n"
            "  edge [fontname=\"sans-serif\", fontsize=11, color=firebrick];\n"
            "  label=\"%s: ",
            name);
    put_quoted(report->graph.file, line);
    fputs("\\n \";\n", report->graph.file);
}

static void end_party(struct report *report)
{
    if (report->in_party)
        fputs("\"];\n", report->graph.file);
    report->in_party = false;
}

void report_party(struct report *report, const char *format, ...)
{
    FORMAT_LINE(line, format);

    end_party(report);
    report->in_party = true;
    report->parties++;
    fprintf(report->text.file, "  T%u: %s\n", report->parties, line);
    fprintf(report->graph.file, "  T%u [label=\"T%u: ", report->parties, report->parties);
    put_quoted(report->graph.file, line);
    fputs("\\l", report->graph.file);
}

void report_step(struct report *report, uint32_t site, const char *format, ...)
{
    const struct label place = label_site(&report->reporter->labels, site);
    FORMAT_LINE(line, format);

    fprintf(report->text.file, "    %s: %s\n", place.text, line);
    fputs("  ", report->graph.file);
    put_quoted(report->graph.file, place.text);
    fputs(": ", report->graph.file);
    put_quoted(report->graph.file, line);
    fputs("\\l", report->graph.file);
}

void report_edge(struct report *report, unsigned from, unsigned to, const char *format, ...)
{
    FORMAT_LINE(line, format);

    end_party(report);
    fprintf(report->text.file, "  T%u -> T%u: %s\n", from, to, line);
    fprintf(report->graph.file, "  T%u -> T%u [label=\"  ", from, to);
    put_quoted(report->graph.file, line);
    fputs("  \"];\n", report->graph.file);
}

void report_note(struct report *report, const char *format, ...)
{
    FORMAT_LINE(line, format);

    fprintf(report->text.file, "  %s\n", line);
}

void report_send(struct report *report)
{
    char terse[LABEL_SIZE];
    struct finding finding = {report->predicate, terse, "digraph finding {}\n"};

    snprintf(terse, sizeof terse, "mvstm: %s: %s: no memory for the details\n",
             predicate_is_warning(report->predicate) ? "warning" : "violation",
             predicate_name(report->predicate));
    if (report->graph.file) {
        end_party(report);
        fputs("}\n", report->graph.file);
    }
    if (stream_close(&report->text) && report->text.size > 0)
        finding.text = report->text.bytes;
    if (stream_close(&report->graph))
        finding.graph = report->graph.bytes;
    report->reporter->handler(&finding, report->reporter->arg);
    free(report->text.bytes);
    free(report->graph.bytes);
}

void reporter_free(struct reporter *reporter)
{
    labels_free(&reporter->labels);
    table_free(&reporter->reported, NULL);
}
