/*
 * Builds a finding, as text and as a Graphviz picture at once.
 *
 * A report has a headline, then parties, which are the transactions involved, each with its steps;
 * then edges between the parties, and notes.
 */
#ifndef MVSTM_CHECK_REPORT_H
#define MVSTM_CHECK_REPORT_H

#include <stdio.h>

#include "check/checker.h"
#include "check/commit_test.h"
#include "check/labels.h"

#define PRINTF_LIKE(position) __attribute__((format(printf, position, (position) + 1)))

/* What outlasts a report. */
struct reporter {
    finding_handler *handler;
    void *arg;
    struct labels labels;
    struct table reported; /* the fingerprints of earlier findings */
    uint64_t counts[PREDICATE_COUNT];
};

struct report_stream {
    FILE *file;
    char *bytes;
    size_t size;
};

struct report {
    struct reporter *reporter;
    enum predicate predicate;
    unsigned parties;
    bool in_party;
    struct report_stream text;
    struct report_stream graph;
};

/* Counts a finding. True if its report is to be written and sent: false for a repeat, which has the
 * predicate and the fingerprint of an earlier one. */
bool report_start(struct report *report, struct reporter *reporter, enum predicate predicate,
                  uint64_t fingerprint);
void report_headline(struct report *report, const char *format, ...) PRINTF_LIKE(2);
/* Parties are numbered from 1, and shown as T1, T2, and so on. */
void report_party(struct report *report, const char *format, ...) PRINTF_LIKE(2);
void report_step(struct report *report, uint32_t site, const char *format, ...) PRINTF_LIKE(3);
void report_edge(struct report *report, unsigned from, unsigned to, const char *format, ...)
    PRINTF_LIKE(4);
void report_note(struct report *report, const char *format, ...) PRINTF_LIKE(2);
void report_send(struct report *report);

void reporter_free(struct reporter *reporter);

#endif
