/* Write skew is a real cycle among committed transactions, and nothing less. */
#include <stdio.h>
#include <string.h>

#include "check/script.h"

#define CROSSED_READS "A begin 0; B begin 0; A read x 0; B read y 0; A write y 1; B write x 1;"

static const struct script_case cases[] = {
    {"crossed_reads_and_writes_are_write_skew", PREDICATE_WRITE_SKEW,
     CROSSED_READS "A commit 1; B commit 2"},
    {"abort_breaks_the_cycle", NO_FINDING, CROSSED_READS "A commit 1; B abort"},
    {"one_stale_read_is_no_cycle", NO_FINDING,
     "A begin 0; B begin 0; A read x 0; B write x 1; B commit 1; A write y 1; A commit 2"},
    {"two_stale_reads_in_a_row_are_no_cycle", NO_FINDING,
     "A begin 0; B begin 0; C begin 0; A read x 0; B read y 0; C write y 1; C commit 1;"
     "B write x 1; B commit 2; A write z 1; A commit 3"},
    {"cycle_of_three_is_found", PREDICATE_WRITE_SKEW,
     "A begin 0; B begin 0; C begin 0; A read x 0; B read y 0; C read z 0; A write z 1;"
     "B write x 1; C write y 1; C commit 1; B commit 2; A commit 3"},
    {"cycle_through_commits_before_the_snapshot_is_found", PREDICATE_WRITE_SKEW,
     "A begin 0; A read x 0; B begin 0; B write x 1; B commit 1; B begin 1; B read x 1;"
     "B write z 1; B commit 2; C begin 2; C read z 1; C read y 0; A write y 1; A commit 3;"
     "C write a 1; C commit 4"},
    {"read_only_anomaly_is_found", PREDICATE_WRITE_SKEW,
     "A begin 0; A read x 0; A read y 0; B begin 0; B write y 20; B commit 1; C begin 1;"
     "C read x 0; C read y 20; C commit 1; A write x -11; A commit 2"},
    {"read_only_anomaly_is_found_when_the_reader_ends_last", PREDICATE_WRITE_SKEW,
     "A begin 0; A read y 0; B begin 0; B write y 20; B commit 1; C begin 1; A write x 1;"
     "A commit 2; C read x 0; C read y 20; C commit 2"},
    {"adds_to_one_counter_are_no_dependency", NO_FINDING,
     "A begin 0; B begin 0; A read x 0; B write x 1; B add z 1; B commit 1; A add z 1; A commit 2"},
    {"adds_to_what_the_other_read_are_write_skew", PREDICATE_WRITE_SKEW,
     "A begin 0; B begin 0; A read x 0; B read y 0; A add y 1; B add x 1; A commit 1; B commit 2"},
    {"structural_read_is_no_dependency", NO_FINDING,
     "A begin 0; B begin 0; A read x 0 structural; B read y 0; A write y 1; B write x 1;"
     "A commit 1; B commit 2"},
    {"read_committed_draws_no_warning", NO_FINDING,
     "A begin-rc 0; B begin-rc 0; A read x 0 @0; B read y 0 @0; A write y 1; B write x 1;"
     "A commit 1; B commit 2"},
    {"same_sites_are_reported_once_in_either_order", PREDICATE_WRITE_SKEW,
     CROSSED_READS "A commit 1; B commit 2; A begin 2; B begin 2; A read x 1 site=3;"
                   "B read y 1 site=4; A write y 1 site=5; B write x 1 site=6; B commit 3;"
                   "A commit 4"},
};

static void other_sites_are_reported_again(void **state)
{
    const struct outcome *outcome =
        check_script(CROSSED_READS "A commit 1; B commit 2; A begin 2; B begin 2; A read x 1;"
                                   "B read y 1; A write y 1; B write x 1; B commit 3; A commit 4");

    (void)state;
    assert_int_equal(outcome->reports, 2);
    assert_int_equal(outcome->counts.write_skews, 2);
}

/* Commit 1 is made by `start`, and many more outrun the window before B ends. */
static const struct outcome *check_long_transaction(const char *start, const char *end)
{
    enum {
        WINDOW = 8,
        LAST = 50
    };
    static struct outcome outcome;
    struct checker *checker = outcome_start(&outcome, WINDOW);
    char text[SCRIPT_TEXT_SIZE];
    int used = snprintf(text, sizeof text, "%s", start);

    for (int clock = 2; clock < LAST; clock++)
        used += snprintf(text + used, sizeof text - (size_t)used,
                         "A begin %d; A write z 1; A commit %d;", clock - 1, clock);
    snprintf(text + used, sizeof text - (size_t)used, "%s B commit %d", end, LAST);

    const struct script *script = script_parse(text);
    checker_feed(checker, script->events, script->count);
    outcome_finish(&outcome, checker);
    return &outcome;
}

static void commit_that_was_missed_outlasts_the_window(void **state)
{
    const struct outcome *outcome = check_long_transaction(CROSSED_READS "A commit 1;", "");

    (void)state;
    assert_int_equal(outcome->first, PREDICATE_WRITE_SKEW);
    assert_contains(outcome->text, "script:3: read x = 0\n    script:5: wrote y = 1\n");
}

static void search_beyond_the_window_is_counted(void **state)
{
    const struct outcome *outcome = check_long_transaction(
        "A begin 0; B begin 0; A read x 0; A write y 1; A commit 1;", "B read y 0; B write x 1;");

    (void)state;
    assert_int_equal(outcome->counts.write_skews, 0);
    assert_int_equal(outcome->counts.unsearched, 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(other_sites_are_reported_again),
        cmocka_unit_test(commit_that_was_missed_outlasts_the_window),
        cmocka_unit_test(search_beyond_the_window_is_counted),
    };
    return run_script_cases("cycles", cases, COUNT_OF(cases)) +
           cmocka_run_group_tests(tests, NULL, NULL);
}
