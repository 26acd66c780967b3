/* All that one run found out, for the reports to show. */
#ifndef CHECK_TOOL_RESULT_H
#define CHECK_TOOL_RESULT_H

#include "check/checker.h"
#include "decide/decide.h"
#include "options.h"
#include "read/reading.h"

#include <stdio.h>

enum {
    PROFILE_ROWS_SHOWN = 20 /* in text and in a picture */
};

/* A copy of what the checker found in a replay. */
struct kept_finding {
    enum predicate predicate;
    char *text;
    char *graph;
};

struct result {
    const struct options *options;
    enum status status;
    struct refusal refusal; /* its cause is "" unless the input was refused, or was damaged */
    const char *reason;     /* if undecided */
    const char *format;     /* NULL if time ran out before that was known */
    struct remarks remarks;
    bool has_recorded_levels;
    uint64_t outcomes[OUTCOME_COUNT]; /* how many transactions had each */

    bool was_replayed;
    VECTOR(struct kept_finding) findings;
    uint64_t unsearched;     /* commits whose search for write skew was cut short */
    struct profile *profile; /* NULL unless it was asked for */

    bool was_searched;
    struct symbols symbols;
    struct history history;
    struct verdict verdict;
};

/* Reads the input, which is a trace or text, and checks it as the options say. If the input can
 * keep its reader waiting, it has to come from timed_input_over(). */
void result_obtain(struct result *result, const struct options *options, FILE *input,
                   struct budget budget);
void result_free(struct result *result);

/* Takes nothing from the stream. */
bool starts_like_a_trace(FILE *input);
/* Never NULL. */
struct trace_reader *open_trace(FILE *input);

#endif
