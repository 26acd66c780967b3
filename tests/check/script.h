/*
 * Event streams, written as text. Steps are separated by semicolons, and step N has the site
 * script:N. Handles are capital letters, opened on first use. Vars are small letters, named so.
 *
 *   A begin 0      the snapshot; also begin-ser, begin-rc and begin-ru
 *   A read x 5     also write, add, ensure, init, free; alloc x 32 has a size
 *   A commit 1     the clock; also conflict, withdraw, hold
 *   A abort        also nest, keep, undo, unhold, open, close, left-open, gap
 *   A call commit  only the pre event; the point follows in a later step
 *
 * A step may end with: @N for its clock; held=V/N for what the var held, and since which commit;
 * site=N; failed; structural. With bytes=HEX the access is to plain memory, which may be static or
 * stack, and then held=V has no commit.
 */
#ifndef TESTS_CHECK_SCRIPT_H
#define TESTS_CHECK_SCRIPT_H

#include "check/checker.h"
#include "support/support.h"

enum {
    SCRIPT_MAX_EVENTS = 512,
    SCRIPT_TEXT_SIZE = 8192
};

#define NO_FINDING PREDICATE_COUNT

struct script {
    struct event events[SCRIPT_MAX_EVENTS];
    size_t count;
};

struct outcome {
    bool first_version; /* for outcome_start() to pass on */
    enum checker_verdict verdict;
    struct checker_counts counts;
    size_t reports;
    enum predicate first; /* or NO_FINDING */
    char text[SCRIPT_TEXT_SIZE];
    char graph[SCRIPT_TEXT_SIZE];
};

/* A script and its only finding. */
struct script_case {
    const char *behaviour;
    enum predicate finding;
    const char *text;
};

/* The result lasts until the next call. */
struct script *script_parse(const char *text);
/* Empties the outcome, and gives a checker that fills it. */
struct checker *outcome_start(struct outcome *outcome, size_t window);
void outcome_finish(struct outcome *outcome, struct checker *checker);
/* The result lasts until the next call. */
const struct outcome *check_events(const struct event *events, size_t count);
const struct outcome *check_script(const char *text);
/* Runs each as a cmocka test, named for its behaviour. */
int run_script_cases(const char *group, const struct script_case *cases, size_t count);

#define assert_contains(text, part)                                                                \
    do {                                                                                           \
        if (!strstr(text, part))                                                                   \
            fail_msg("\"%s\" is not in:\n%s", part, text);                                         \
    } while (0)

#endif
