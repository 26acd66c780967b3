/* The order of calls and points, and streams with a part missing. */
#include <string.h>

#include "check/script.h"

static const struct script_case cases[] = {
    {"slot_can_be_opened_again", NO_FINDING, "A begin 0; A abort; A close; A open; A begin 0"},
    {"reopened_slot_is_not_taken_for_a_commit_in_progress", NO_FINDING,
     "A begin 0; A write x 1; A call commit; B begin 0; B write x 2; B conflict 1; B close;"
     "B open; B begin 1; B write x 2; B commit 2; A commit 1"},
    {"second_opening_breaks_valid_seq", PREDICATE_VALID_SEQ, "A open"},
    {"use_after_close_breaks_valid_seq", PREDICATE_VALID_SEQ,
     "A close; A open; A close; A begin 0"},
    {"read_without_begin_breaks_valid_seq", PREDICATE_VALID_SEQ, "A read x 0"},
    {"write_after_commit_breaks_valid_seq", PREDICATE_VALID_SEQ,
     "A begin 0; A commit 0; A write x 1"},
    {"second_open_transaction_breaks_valid_seq", PREDICATE_VALID_SEQ, "A begin 0; A begin 0"},
    {"close_inside_a_transaction_breaks_valid_seq", PREDICATE_VALID_SEQ, "A begin 0; A close"},
    {"keep_without_nest_breaks_valid_seq", PREDICATE_VALID_SEQ, "A begin 0; A keep"},
    {"point_of_another_call_breaks_coherence_trace", PREDICATE_COHERENCE_TRACE,
     "A begin 0; A call commit; A abort"},
    {"unfinished_call_is_valid", NO_FINDING, "A begin 0; A write x 1; A call commit"},
    {"transaction_left_open_is_a_warning", PREDICATE_LEFT_OPEN, "A begin 0; A left-open; A abort"},
};

/* One transaction, with a pre and a post event for each call. */
static struct script *bracketed_script(void)
{
    static struct script script;
    const struct event calls[] = {{.kind = EVENT_BEGIN},
                                  {.kind = EVENT_WRITE, .key = 16, .word = 5},
                                  {.kind = EVENT_READ, .key = 16, .word = 5},
                                  {.kind = EVENT_COMMIT, .clock = 1},
                                  {.kind = EVENT_BEGIN, .clock = 1}};
    const uint8_t phases[] = {EVENT_PRE, EVENT_POINT, EVENT_POST};

    script.events[0] = (struct event){.kind = EVENT_OPEN, .handle = 1, .flags = EVENT_BRACKETED};
    for (script.count = 1; script.count <= 3 * COUNT_OF(calls); script.count++) {
        struct event *event = &script.events[script.count];
        *event = calls[(script.count - 1) / 3];
        event->ticket = script.count;
        event->handle = 1;
        event->tag = (uint32_t)(script.count + 2) / 3;
        event->phase = phases[(script.count - 1) % 3];
    }
    return &script;
}

static void remove_events(struct script *script, size_t first, size_t count)
{
    script->count -= count;
    memmove(&script->events[first], &script->events[first + count],
            (script->count - first) * sizeof *script->events);
}

static enum predicate first_finding(const struct script *script)
{
    return check_events(script->events, script->count)->first;
}

static void any_missing_event_breaks_coherence_trace(void **state)
{
    (void)state;
    assert_int_equal(first_finding(bracketed_script()), NO_FINDING);
    for (size_t i = 1; i < bracketed_script()->count - 1; i++) {
        struct script *script = bracketed_script();
        remove_events(script, i, 1);
        assert_int_equal(first_finding(script), PREDICATE_COHERENCE_TRACE);
    }
}

enum {
    WRITE_PRE = 4,
    READ_PRE = 7,
    READ_POST = 9
};

static void disagreement_with_the_point_breaks_coherence_trace(void **state)
{
    struct script *script = bracketed_script();

    (void)state;
    script->events[WRITE_PRE].word++;
    assert_int_equal(first_finding(script), PREDICATE_COHERENCE_TRACE);
    bracketed_script()->events[READ_POST].word++;
    assert_int_equal(first_finding(script), PREDICATE_COHERENCE_TRACE);
    bracketed_script()->events[READ_POST].result = MVSTM_EINVAL;
    assert_int_equal(first_finding(script), PREDICATE_COHERENCE_TRACE);
    bracketed_script()->events[READ_PRE].ticket = 1;
    assert_int_equal(first_finding(script), PREDICATE_COHERENCE_TRACE);
}

static void missing_operation_breaks_coherence_trans(void **state)
{
    struct script *script = bracketed_script();

    (void)state;
    remove_events(script, WRITE_PRE, 3);
    assert_int_equal(first_finding(script), PREDICATE_COHERENCE_TRANS);
}

static void repeated_operation_breaks_valid_trans(void **state)
{
    struct script *script = bracketed_script();

    (void)state;
    script->events[READ_PRE].tag--;
    assert_int_equal(first_finding(script), PREDICATE_VALID_TRANS);
}

static void commit_that_never_arrives_leaves_the_verdict_incomplete(void **state)
{
    const struct outcome *outcome =
        check_script("B begin 0; B write x 1; B call commit; A begin 1; A read x 1");

    (void)state;
    assert_int_equal(outcome->verdict, CHECKER_INCOMPLETE);
    assert_int_equal(outcome->reports, 0);
}

static void gap_is_never_valid_and_raises_no_alarm(void **state)
{
    const struct outcome *outcome = check_script(
        "A begin 0; A read x 0; A gap; A read x 9; A commit 7; B begin 8; B read x 3 held=3/5");

    (void)state;
    assert_int_equal(outcome->verdict, CHECKER_INCOMPLETE);
    assert_int_equal(outcome->reports, 0);
}

static void checking_resumes_after_a_gap(void **state)
{
    (void)state;
    assert_int_equal(check_script("A gap; A begin 8; B begin 8; B write x 1 held=3/5; B commit 9;"
                                  "A write x 2 held=1/9; A commit 10")
                         ->first,
                     PREDICATE_NO_CONF);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_missing_event_breaks_coherence_trace),
        cmocka_unit_test(disagreement_with_the_point_breaks_coherence_trace),
        cmocka_unit_test(missing_operation_breaks_coherence_trans),
        cmocka_unit_test(repeated_operation_breaks_valid_trans),
        cmocka_unit_test(commit_that_never_arrives_leaves_the_verdict_incomplete),
        cmocka_unit_test(gap_is_never_valid_and_raises_no_alarm),
        cmocka_unit_test(checking_resumes_after_a_gap),
    };
    return run_script_cases("calls", cases, COUNT_OF(cases)) +
           cmocka_run_group_tests(tests, NULL, NULL);
}
