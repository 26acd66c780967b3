/* What Jepsen's events mean: their order, their pairs, and those that are not transactions. */
#include "run.h"

#include <string.h>

#define AT(place, type, process, ops)                                                              \
    "{" place " :type :" #type " :process " #process " :value [" ops "]}\n"
#define ANONYMOUS(type, ops) "{:type :" #type " :value [" ops "]}\n"
#define OTHER(type, process, f, value)                                                             \
    "{:type :" #type " :process " #process " :f :" #f " :value " value "}\n"
#define PUT "[:w :x 1]"
#define MISS "[:r :x nil]"
#define SEE "[:r :x 1]"

static void expect_quiet(struct run run, enum status status, const char *words)
{
    expect(run, status, words);
    assert_string_equal(run.err, "");
}

static void expect_warning(struct run run, enum status status, const char *words)
{
    expect(run, status, "");
    if (!strstr(run.err, words))
        fail_msg("no \"%s\" in \"%s\"", words, run.err);
}

static void writes_count_whichever_event_of_the_call_lists_them(void **state)
{
    static const char *const writers[] = {
        EVENT(invoke, 0, "") EVENT(info, 0, PUT),
        EVENT(invoke, 0, "[:w :x nil]") EVENT(info, 0, PUT),
        EVENT(invoke, 0, "[:w :y 1]") EVENT(info, 0, "[:w :y 1]" PUT),
        EVENT(invoke, 0, "[:w :y 1]" PUT) EVENT(info, 0, "[:w :y 1]"),
        EVENT(invoke, 0, PUT) OTHER(info, 0, txn, ":timed-out"),
        OTHER(invoke, 0, txn, "nil") OTHER(info, 0, txn, "[" PUT "]"),
        OTHER(invoke, 0, put, "nil") OTHER(ok, 0, put, "[" PUT "]")};
    char text[BUFSIZ];
    (void)state;
    for (size_t i = 0; i < COUNT_OF(writers); i++) {
        snprintf(text, sizeof text, "%s%s", writers[i], CALL(ok, 1, SEE));
        expect_quiet(run_on("--order realtime", text), STATUS_VALID, "");
    }
    expect_quiet(run_on("", EVENT(invoke, 0, "") EVENT(fail, 0, PUT) CALL(ok, 1, SEE)),
                 STATUS_VIOLATION, "aborted read");
}

static void a_completion_that_contradicts_its_invocation_draws_a_warning(void **state)
{
    static const char *const calls[] = {EVENT(invoke, 0, MISS) EVENT(ok, 0, PUT),
                                        EVENT(invoke, 0, "[:w :x 2]") EVENT(ok, 0, PUT),
                                        EVENT(invoke, 0, "[:w :y 1]") EVENT(ok, 0, PUT),
                                        EVENT(invoke, 0, MISS PUT) EVENT(ok, 0, PUT),
                                        EVENT(invoke, 0, PUT) EVENT(ok, 0, PUT SEE),
                                        EVENT(invoke, 0, "[:w :x 2]") EVENT(info, 0, PUT)};
    char text[BUFSIZ];
    (void)state;
    for (size_t i = 0; i < COUNT_OF(calls); i++) {
        snprintf(text, sizeof text, "%s%s", calls[i], CALL(ok, 1, SEE));
        expect_warning(run_on("", text), STATUS_VALID, "line 2: warning: this completion contra");
    }
    snprintf(text, sizeof text, "%s%s", calls[0], calls[1]);
    expect(run_on("--json", text), STATUS_VALID,
           "\"warnings\":[{\"line\":2,\"text\":\"this completion contradicts its invocation, and "
           "is believed instead (and 1 more like it)\"}]");
}

static void a_transaction_whose_operations_are_not_known_draws_a_warning(void **state)
{
    (void)state;
    expect_warning(run_on("", EVENT(invoke, 0, "") CALL(ok, 1, SEE)), STATUS_VIOLATION,
                   "line 1: warning: this transaction may have committed");
    expect_warning(run_on("", EVENT(invoke, 0, PUT) OTHER(ok, 0, txn, "nil") CALL(ok, 1, SEE)),
                   STATUS_VALID, "line 2: warning: this transaction may have committed");
}

static void operations_may_be_shorter_or_longer_as_in_elle(void **state)
{
    (void)state;
    expect_quiet(run_on("", EVENT(invoke, 0, PUT "[:r :x]") EVENT(ok, 0, PUT SEE)), STATUS_VALID,
                 "");
    expect_quiet(run_on("", OK(0, PUT "[:r :x]")), STATUS_VIOLATION, "read key :x = nil");
    expect_warning(run_on("", OK(0, "[:w :x 1 :n1]" SEE)), STATUS_VALID, "the rest is ignored");
}

static void indices_give_the_order_wherever_the_events_stand(void **state)
{
    static const char *const events[] = {
        AT(":index 10", invoke, 0, PUT), AT(":index 11", ok, 0, PUT),
        AT(":index \"25\"", invoke, 1, MISS), AT(":index 30", ok, 1, MISS)};
    char text[BUFSIZ];
    (void)state;
    for (unsigned n = 0; n < 4 * 4 * 4 * 4; n++) {
        const unsigned p[] = {n % 4, n / 4 % 4, n / 16 % 4, n / 64};
        if ((1 << p[0] | 1 << p[1] | 1 << p[2] | 1 << p[3]) != 0xf)
            continue;
        snprintf(text, sizeof text, "%s%s%s%s", events[p[0]], events[p[1]], events[p[2]],
                 events[p[3]]);
        expect_quiet(run_on("--order realtime", text), STATUS_VIOLATION, "T30 began after T11");
    }
    expect(run_on("--order session", AT(":index 1", ok, 0, SEE) AT(":index 0", ok, 0, PUT)),
           STATUS_VALID, "");
}

static void an_order_that_the_file_leaves_in_doubt_gets_no_verdict(void **state)
{
#define LOG(process, ops) AT(":index 0", invoke, process, ops) AT(":index 1", ok, process, ops)
    (void)state;
    expect(run_on("--order session", LOG(0, PUT) LOG(1, MISS)), STATUS_VALID, "");
    expect(run_on("--order realtime", LOG(0, PUT) LOG(1, MISS)), STATUS_REFUSED,
           "line 3: --order realtime cannot be checked: by its 'index'");
    expect(run_on("", LOG(0, PUT) LOG(0, MISS)), STATUS_VALID, "");
    expect(run_on("--order session", LOG(0, PUT) LOG(0, MISS)), STATUS_REFUSED,
           "line 3: --order session cannot be checked");
    expect(
        run_on("--order session", AT(":index 1", ok, 0, SEE) AT(":index 0", ok, 0, PUT) OK(1, "")),
        STATUS_REFUSED, "repeat or are missing");
    expect(run_on("--order realtime", AT(":index 0", invoke, 0, PUT) AT(":index 1", invoke, 1, MISS)
                                          AT(":index 1", ok, 1, MISS) AT(":index 0", ok, 0, PUT)),
           STATUS_VALID, "");
}

static void times_that_belie_the_file_draw_a_warning(void **state)
{
    const char *text = AT(":time 1", invoke, 0, PUT) AT(":time 4", ok, 0, PUT)
        AT(":time 2", invoke, 1, MISS) AT(":time 5", ok, 1, MISS);
    (void)state;
    expect_warning(run_on("--order realtime", text), STATUS_VIOLATION, "line 3: warning: by its");
    expect_quiet(run_on("--order session", text), STATUS_VALID, "");
}

static void events_need_no_process(void **state)
{
    const char *in_turn =
        ANONYMOUS(invoke, PUT) ANONYMOUS(ok, PUT) ANONYMOUS(invoke, MISS) ANONYMOUS(ok, MISS);
    const char *overlapping = ANONYMOUS(invoke, PUT) ANONYMOUS(invoke, "[:w :x 2]")
        ANONYMOUS(invoke, MISS) ANONYMOUS(fail, "[:w :x 2]") ANONYMOUS(ok, SEE);
    const char *alike = ANONYMOUS(invoke, MISS) ANONYMOUS(invoke, MISS) ANONYMOUS(ok, MISS);
    (void)state;
    expect_quiet(run_on("", in_turn), STATUS_VALID, "2 transactions");
    expect(run_on("--order realtime", in_turn), STATUS_VIOLATION, "stale read");
    expect(run_on("--order session", in_turn), STATUS_REFUSED, "this event has no 'process'");
    expect_quiet(run_on("--order realtime", overlapping), STATUS_VALID,
                 "1 transaction committed, 1 aborted, 1 of unknown outcome");
    expect(run_on("", alike), STATUS_VALID, "");
    expect(run_on("--order realtime", alike), STATUS_REFUSED, "more than one invocation");
    expect(run_on("", ANONYMOUS(invoke, PUT) ANONYMOUS(invoke, MISS) ANONYMOUS(fail, "")),
           STATUS_REFUSED, "line 3: this completion has no 'process'");
}

static void events_that_are_not_transactions_are_skipped_and_counted(void **state)
{
    const char *text = "{:type :info :process :nemesis :f :kill :value [[:w :x 2]]}\n"
                       "{:type :invoke :process :monitor :f :stats}\n"
                       "{:type :invoke :process :monitor :f :stats}\n"
                       "{:type :ok :process :monitor :f :stats :value {:up 3}}\n"
                       "{:type :invoke :process 0 :f :setup}\n"
                       "{:type :ok :process 0 :f :setup :value [1 2]}\n"
                       "{:type :invoke :process 0 :f :txn :value [[:w :x 1]]}\n"
                       "{:type :info :process 0 :f :log}\n"
                       "{:type :ok :process 0 :f :txn :value [[:w :x 1]]}\n";
    (void)state;
    expect_quiet(run_on("--order realtime", text), STATUS_VALID,
                 "; 1 transaction committed; 7 other events skipped\n");
    expect(run_on("--json", text), STATUS_VALID, "\"skipped\":7,\"warnings\":[]");
    expect_warning(run_on("", OTHER(ok, 0, load, "{:x 1}") OK(1, SEE)), STATUS_VIOLATION,
                   "line 1: warning: this client's event has a value");
    expect(run_on("", OK(0, PUT) OTHER(ok, 1, mixed, "[[:cas :x 2] " SEE "]")), STATUS_REFUSED,
           "line 2: unknown operation 'cas'");
}

static void a_named_process_that_runs_transactions_is_a_session(void **state)
{
    (void)state;
    expect(run_on("--order session", CALL(ok, "a", PUT) CALL(ok, "a", MISS)), STATUS_VIOLATION,
           "session \"a\"");
    expect_quiet(run_on("", CALL(info, "a", PUT) CALL(ok, "a", SEE)), STATUS_VALID, "1 of unknown");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(writes_count_whichever_event_of_the_call_lists_them),
        cmocka_unit_test(a_completion_that_contradicts_its_invocation_draws_a_warning),
        cmocka_unit_test(a_transaction_whose_operations_are_not_known_draws_a_warning),
        cmocka_unit_test(operations_may_be_shorter_or_longer_as_in_elle),
        cmocka_unit_test(indices_give_the_order_wherever_the_events_stand),
        cmocka_unit_test(an_order_that_the_file_leaves_in_doubt_gets_no_verdict),
        cmocka_unit_test(times_that_belie_the_file_draw_a_warning),
        cmocka_unit_test(events_need_no_process),
        cmocka_unit_test(events_that_are_not_transactions_are_skipped_and_counted),
        cmocka_unit_test(a_named_process_that_runs_transactions_is_a_session),
    };
    return cmocka_run_group_tests_name("Jepsen's events", tests, NULL, NULL);
}
