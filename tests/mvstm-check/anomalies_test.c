/* What each level and order admits, and how a violation is named and shown. */
#include "run.h"

#include <stdlib.h>
#include <string.h>

static const char *const levels[] = {"--level ru", "--level rc", "--level si", "--level ser"};

enum weakest_to_fail {
    RU,
    RC,
    SI,
    SER,
    NO_LEVEL
};

static void expect_from(enum weakest_to_fail weakest, const char *name, const char *history)
{
    for (size_t level = RU; level < NO_LEVEL; level++) {
        if (level < weakest)
            expect(run_on(levels[level], history), STATUS_VALID, "valid: meets");
        else
            expect(run_on(levels[level], history), STATUS_VIOLATION, name);
    }
}

static void valid_seq_and_valid_trans_bind_at_every_level(void **state)
{
    (void)state;
    expect_from(RU, "unwritten value:", OK(0, "[:w :x 1]") OK(1, "[:r :x 2]"));
    expect_from(RU, "missed own write:", OK(0, "[:w :x 1] [:w :x 2] [:r :x 1]"));
    expect_from(RU, "missed own write:", OK(0, "[:append :x 1] [:r :x []]"));
    expect_from(RU, "duplicate element:", OK(0, "[:append :x 1]") OK(1, "[:r :x [1 1]]"));
    expect_from(RU, "future read:", OK(0, "[:r :x 1] [:w :x 1]"));
    expect_from(RU, "(fails ValidSeq)", OK(0, "[:r :x 1] [:w :y 1]") OK(1, "[:r :y 1] [:w :x 1]"));
    expect_from(RU, "unwritten value:", "w(1,1,0,0)\nr(1,2,1,-1)\n");
}

static void read_committed_forbids_dirty_reads(void **state)
{
    (void)state;
    expect_from(RC, "aborted read:", CALL(fail, 0, "[:w :x 1]") CALL(ok, 1, "[:r :x 1]"));
    expect_from(RC, "aborted read:", "w(1,1,0,-1)\nr(1,1,1,0)\n");
    expect_from(RC, "intermediate read:", OK(0, "[:w :x 1] [:w :x 2]") OK(1, "[:r :x 1]"));
    expect_from(RC,
                "intermediate read:", OK(0, "[:append :x 1] [:append :x 2]") OK(1, "[:r :x [1]]"));
    expect_from(RC, "circular information flow:",
                OK(0, "[:w :x 1] [:r :y 1]") OK(1, "[:w :y 1] [:r :x 1]"));
    expect_from(RC, "incompatible order:",
                OK(0, "[:append :x 1]") OK(1, "[:append :x 2]") OK(2, "[:r :x [1 2]]")
                    OK(3, "[:r :x [2 1]]"));
    expect_from(RC, "write cycle:",
                OK(0, "[:append :x 1] [:append :y 1]") OK(1, "[:append :x 2] [:append :y 2]")
                    OK(2, "[:r :x [1 2]] [:r :y [2 1]]"));
}

static void snapshot_isolation_forbids_torn_snapshots_and_lost_updates(void **state)
{
    (void)state;
    expect_from(SI, "non-repeatable read:", OK(0, "[:w :x 1]") OK(1, "[:r :x nil] [:r :x 1]"));
    expect_from(SI, "lost update:", OK(0, "[:r :x nil] [:w :x 1]") OK(1, "[:r :x nil] [:w :x 2]"));
    expect_from(SI, "lost update:", OK(0, "[:r :x nil] [:w :x 1]") OK(1, "[:r :x nil] [:w :x 1]"));
    expect_from(SI, "read skew:", OK(0, "[:w :x 1] [:w :y 1]") OK(1, "[:r :x nil] [:r :y 1]"));
    expect_from(SI, "long fork:",
                OK(0, "[:w :x 1]") OK(1, "[:w :y 1]") OK(2, "[:r :x 1] [:r :y nil]")
                    OK(3, "[:r :x nil] [:r :y 1]"));
}

static void serializable_forbids_write_skew(void **state)
{
    (void)state;
    expect_from(SER, "write skew:", OK(0, "[:r :x nil] [:w :y 1]") OK(1, "[:r :y nil] [:w :x 1]"));
    expect_from(SER, "read-only anomaly:",
                OK(0, "[:r :y nil] [:w :y 20]") OK(1, "[:r :x nil] [:r :y nil] [:w :x -11]")
                    OK(2, "[:r :x nil] [:r :y 20]"));
}

static void a_repeated_value_may_come_from_any_of_its_writers(void **state)
{
    (void)state;
    expect_from(NO_LEVEL, "",
                CALL(fail, 0, "[:w :x 1]") CALL(ok, 1, "[:w :x 1]") CALL(ok, 2, "[:r :x 1]"));
    expect_from(NO_LEVEL, "", "r(1,0,0,0)\nw(1,1,0,0)\nw(1,0,1,1)\nr(1,0,2,2)\nw(1,2,2,2)\n");
    expect_from(NO_LEVEL, "",
                OK(0, "[:append :x 1]") OK(1, "[:append :x 1]") OK(2, "[:r :x [1 1]]"));
}

static void an_unknown_outcome_commits_wholly_or_not_at_all(void **state)
{
    (void)state;
#define UNKNOWN CALL(info, 0, "[:r :z 9] [:w :x 1] [:w :y 1]")
    expect_from(NO_LEVEL, "", UNKNOWN CALL(ok, 1, "[:r :x 1] [:r :y 1]"));
    expect_from(SI, "read skew:", UNKNOWN CALL(ok, 1, "[:r :x 1] [:r :y nil]"));
    expect(run_on("--order realtime", UNKNOWN CALL(ok, 0, "[:r :x nil]") CALL(ok, 0, "[:r :x 1]")),
           STATUS_VALID, "1 of unknown outcome");
    expect_from(NO_LEVEL, "", EVENT(invoke, 0, "[:w :x 1]") CALL(ok, 1, "[:r :x 1]"));
}

static void an_order_binds_only_when_it_is_asked_for(void **state)
{
    (void)state;
    const char *in_one_session = CALL(ok, 0, "[:w :x 1]") CALL(ok, 0, "[:r :x nil]");
    const char *in_two = CALL(ok, 0, "[:w :x 1]") CALL(ok, 1, "[:r :x nil]");
    expect(run_on("", in_one_session), STATUS_VALID, "snapshot isolation");
    expect(run_on("--order session", in_one_session), STATUS_VIOLATION, "stale read:");
    expect(run_on("--order session --level rc", in_one_session), STATUS_VALID, "session order");
    expect(run_on("--order session", in_two), STATUS_VALID, "");
    expect(run_on("--order realtime", in_two), STATUS_VIOLATION, "T3 began after T1 had ended");
    expect(run_on("--order realtime", "w(1,1,0,0)\n"), STATUS_REFUSED, "needs invocations");
}

static void a_counterexample_has_only_what_it_needs_with_its_lines(void **state)
{
    (void)state;
    struct run run = run_on("", "w(9,1,0,0)\nr(9,1,1,1)\nr(1,0,1,1)\nw(1,1,1,1)\nw(8,1,2,2)\n"
                                "r(1,0,3,3)\nw(7,1,3,3)\nw(1,2,3,3)\nr(1,2,4,4)\n");
    assert_string_equal(
        strchr(run.out, '\n') + 1,
        "lost update: two transactions read the same value of a key, and both wrote it "
        "(fails Complete and NoConf) [Adya: G-single]\n"
        "  T1 (session 1, committed)\n    line 3: read key 1 = 0\n    line 4: write key 1 = 1\n"
        "  T3 (session 3, committed)\n    line 6: read key 1 = 0\n    line 8: write key 1 = 2\n"
        "  T1 -> T3: both wrote key 1; suppose that T1 did so first\n"
        "  T3 -> T1: T3 read key 1 from before T1 wrote it\n");
}

static void an_anomaly_has_adya_s_name_if_there_is_one(void **state)
{
    static const char *const cases[][2] = {
        {OK(0, "[:w :x 1] [:w :x 2]") OK(1, "[:r :x 1]"), "[Adya: G1b]"},
        {OK(0, "[:w :x 1] [:r :y 1]") OK(1, "[:w :y 1] [:r :x 1]"), "[Adya: G1c]"},
        {OK(0, "[:r :x 1] [:w :x 1]"), "[Adya: G1c]"},
        {OK(0, "[:r :x 1]") OK(0, "[:w :x 1]"), "[Adya: G1c-process]"},
        {OK(0, "[:append :x 1] [:append :y 1]") OK(1, "[:append :x 2] [:append :y 2]")
             OK(2, "[:r :x [1 2]] [:r :y [2 1]]"),
         "[Adya: G0]"},
        {OK(0, "[:w :x 1] [:w :y 1]") OK(1, "[:r :x nil] [:r :y 1]"), "[Adya: G-single]"},
        {OK(0, "[:w :x 1]") OK(0, "[:r :x nil]"), "[Adya: G-single-process]"},
        {OK(0, "[:r :x nil] [:w :y 1]") OK(1, "[:r :y nil] [:w :x 1]"), "[Adya: G2-item]"},
        {OK(0, "[:r :x 1]"), "(fails ValidSeq)\n"}};
    (void)state;
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        expect(run_on("--level ser --order session", cases[i][0]), STATUS_VIOLATION, cases[i][1]);
    expect(run_on("--order realtime", CALL(ok, 0, "[:w :x 1]") CALL(ok, 1, "[:r :x nil]")),
           STATUS_VIOLATION, "[Adya: G-single-realtime]");
}

static void a_list_is_shown_as_it_was_read(void **state)
{
    (void)state;
    expect(run_on("", OK(0, "[:append :x 1]") OK(1, "[:append :x 2] [:append :y 3]")
                          OK(2, "[:r :x [1 2]] [:r :y []]")),
           STATUS_VIOLATION, "line 3: read key :x = [1 2]");
}

static void json_holds_the_verdict_and_its_evidence(void **state)
{
    (void)state;
    assert_string_equal(
        run_on("--json --level rc", "w(1,5,0,-1)\nr(1,5,1,7)\n").out,
        "{\"verdict\":\"violation\",\"format\":\"plume\",\"method\":\"search\",\"level\":\"rc\","
        "\"order\":\"none\",\"transactions\":{\"committed\":1,\"aborted\":1,\"unknown\":0},"
        "\"skipped\":0,\"warnings\":[],"
        "\"counterexample\":{\"anomaly\":\"aborted "
        "read\",\"adya\":\"G1a\",\"predicate\":\"Preread\","
        "\"minimal\":true,\"transactions\":[{\"id\":-1,\"outcome\":\"aborted\",\"operations\":"
        "[{\"line\":1,\"type\":\"write\",\"key\":\"1\",\"value\":\"5\"}]},"
        "{\"id\":7,\"session\":\"1\",\"outcome\":\"committed\",\"operations\":"
        "[{\"line\":2,\"type\":\"read\",\"key\":\"1\",\"value\":\"5\"}]}],\"cycle\":false,"
        "\"dependencies\":[{\"from\":-1,\"to\":7,\"type\":\"wr\",\"key\":\"1\"}]}}\n");
    const char *reader_first = "r(1,5,1,7)\nw(1,5,0,8)\n";
    expect(run_on("--json --execution", reader_first), STATUS_VALID,
           "\"execution\":[{\"id\":8,\"snapshot\":0},{\"id\":7,\"snapshot\":1}]");
    expect(run_on("--execution", reader_first), STATUS_VALID,
           "state 2: T7 (session 1, committed) read state 1");
    assert_non_null(strstr(run_on("--json", "\nw(1").out, "\"verdict\":\"error\",\"error\":\"exp"));
}

static void a_picture_escapes_names(void **state)
{
    (void)state;
#define ODD "\"a\\\"&\\u001b\""
    const char *path = scratch_path("picture.dot");
    char arguments[BUFSIZ];
    snprintf(arguments, sizeof arguments, "--picture %s", path);
    expect(run_on(arguments, OK(0, "[:r " ODD " nil] [:w " ODD " 1]")
                                 OK(1, "[:r " ODD " nil] [:w " ODD " 2]")),
           STATUS_VIOLATION, "key \"a\\\"&\\x1b\" = 1");
    char *picture = file_contents(path, NULL);
    assert_non_null(strstr(picture, "line 1: write key \\\"a\\\\\\\"&amp;\\\\x1b\\\" = 1\\l"));
    assert_non_null(strstr(picture, "n1 -> n0"));
    free(picture);
}

static void a_picture_that_fails_does_not_hide_the_violation(void **state)
{
    (void)state;
    struct run run = run_on("--picture /dev/null/picture.dot", "r(1,1,0,0)");
    expect(run, STATUS_VIOLATION, "unwritten value");
    assert_non_null(strstr(run.err, "picture.dot: Not a directory"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(valid_seq_and_valid_trans_bind_at_every_level),
        cmocka_unit_test(read_committed_forbids_dirty_reads),
        cmocka_unit_test(snapshot_isolation_forbids_torn_snapshots_and_lost_updates),
        cmocka_unit_test(serializable_forbids_write_skew),
        cmocka_unit_test(a_repeated_value_may_come_from_any_of_its_writers),
        cmocka_unit_test(an_unknown_outcome_commits_wholly_or_not_at_all),
        cmocka_unit_test(an_order_binds_only_when_it_is_asked_for),
        cmocka_unit_test(a_counterexample_has_only_what_it_needs_with_its_lines),
        cmocka_unit_test(an_anomaly_has_adya_s_name_if_there_is_one),
        cmocka_unit_test(a_list_is_shown_as_it_was_read),
        cmocka_unit_test(json_holds_the_verdict_and_its_evidence),
        cmocka_unit_test(a_picture_escapes_names),
        cmocka_unit_test(a_picture_that_fails_does_not_hide_the_violation),
    };
    return cmocka_run_group_tests_name("mvstm-check's verdicts", tests, NULL, NULL);
}
