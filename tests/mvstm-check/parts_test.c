/* The guards that a correct search never trips, deadlines, symbols, and the progress line. */
#include "../../tools/mvstm-check/decide/confirm.h"
#include "../../tools/mvstm-check/decide/decide.h"
#include "../../tools/mvstm-check/read/formats.h"
#include "run.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define SLICE_SECONDS 0.2

enum {
    MANY_LINES = 10000
};

/* `commits` is a digit for each transaction, and after it one for its snapshot. */
static bool confirms(const char *text, enum level level, enum order order, const char *commits)
{
    struct symbols symbols = {0};
    struct history history = {.symbols = &symbols};
    struct refusal refusal;
    FILE *file = fmemopen((void *)text, strlen(text), "r");
    struct reading reading = {
        .history = &history, .refusal = &refusal, .budget = {.deadline = INFINITY}};
    assert_true(read_text_history(file, &reading));
    fclose(file);
    history_set_level(&history, level);
    commit_vector execution = {0};
    for (const char *c = commits; *c; c += c[2] ? 3 : 2)
        PUSH(execution, (struct commit){c[0] - '0', c[1] - '0'});
    bool confirmed = confirm(&history, order, &execution);
    free(execution.at);
    history_free(&history);
    symbols_free(&symbols);
    return confirmed;
}

static void an_execution_has_each_commit_once_and_no_abort(void **state)
{
    const char *text = CALL(ok, 0, "[:w :x 1]") CALL(fail, 1, "[:w :x 2]");
    (void)state;
    assert_true(confirms(text, LEVEL_SI, ORDER_NONE, "00"));
    assert_false(confirms(text, LEVEL_SI, ORDER_NONE, ""));
    assert_false(confirms(text, LEVEL_SI, ORDER_NONE, "00 01"));
    assert_false(confirms(text, LEVEL_SI, ORDER_NONE, "00 11"));
}

static void an_execution_that_fails_a_commit_test_is_not_confirmed(void **state)
{
    const char *read = CALL(ok, 0, "[:append :x 1]") CALL(ok, 1, "[:r :x [1]]");
    const char *writes = CALL(ok, 0, "[:w :x 1]") CALL(ok, 1, "[:r :x nil] [:w :x 2]");
    const char *skew = CALL(ok, 0, "[:w :x 1]") CALL(ok, 1, "[:r :x nil] [:w :y 2]");
    (void)state;
    assert_true(confirms(read, LEVEL_RC, ORDER_NONE, "00 11"));
    assert_false(confirms(read, LEVEL_RC, ORDER_NONE, "10 01"));
    assert_false(confirms(read, LEVEL_SI, ORDER_NONE, "00 10"));
    assert_true(confirms(writes, LEVEL_SI, ORDER_NONE, "10 01"));
    assert_false(confirms(writes, LEVEL_SI, ORDER_NONE, "00 10"));
    assert_true(confirms(skew, LEVEL_SI, ORDER_NONE, "00 10"));
    assert_false(confirms(skew, LEVEL_SER, ORDER_NONE, "00 10"));
}

static void an_execution_that_breaks_the_order_is_not_confirmed(void **state)
{
    const char *text = CALL(ok, 0, "[:w :x 1]") CALL(ok, 0, "[:w :y 1]") CALL(ok, 1, "[:w :z 1]");
    (void)state;
    assert_true(confirms(text, LEVEL_SI, ORDER_REALTIME, "00 11 22"));
    assert_false(confirms(text, LEVEL_SI, ORDER_REALTIME, "00 11 21"));
    assert_true(confirms(text, LEVEL_SI, ORDER_SESSION, "00 11 21"));
    assert_false(confirms(text, LEVEL_SI, ORDER_SESSION, "00 10 22"));
    assert_false(confirms(text, LEVEL_RC, ORDER_SESSION, "10 01 22"));
}

static void parsing_stops_when_time_is_up(void **state)
{
    static const char *const lines[] = {
        "w(1,1,1,1)\n", CALL(ok, 0, "[:w :x 1]"),
        "{\"type\":\"ok\",\"process\":0,\"value\":[[\"w\",1,1]]}\n"};
    (void)state;
    for (size_t format = 0; format < COUNT_OF(lines); format++) {
        FILE *file = tmpfile();
        assert_non_null(file);
        for (unsigned i = 0; i < MANY_LINES; i++)
            fputs(lines[format], file);
        rewind(file);
        struct symbols symbols = {0};
        struct history history = {.symbols = &symbols};
        struct refusal refusal;
        struct reading reading = {.history = &history, .refusal = &refusal, .budget = {0}};
        assert_false(read_text_history(file, &reading));
        assert_string_equal(refusal.cause, TIME_IS_UP);
        assert_in_range(refusal.line, 2, MANY_LINES / 2);
        fclose(file);
        history_free(&history);
        symbols_free(&symbols);
    }
}

static void each_spelling_has_one_symbol_of_its_own(void **state)
{
    static const char *const texts[] = {"0",        "00",         "7",   "07",  "-7",
                                        "7a",       "",           "255", "256", "9999999",
                                        "10000000", "4294967303", ":",   "10"};
    struct symbols symbols = {0};
    (void)state;
    for (size_t i = 0; i < 2 * COUNT_OF(texts); i++) {
        const char *text = texts[i % COUNT_OF(texts)];
        assert_int_equal(symbol_of(&symbols, text, strlen(text)), i % COUNT_OF(texts));
        assert_string_equal(symbol_text(&symbols, i % COUNT_OF(texts)), text);
    }
    symbols_free(&symbols);
}

static void a_slice_is_not_used_up_by_waiting(void **state)
{
    struct budget slice = budget_within((struct budget){.deadline = INFINITY}, SLICE_SECONDS);
    (void)state;
    usleep((useconds_t)(2e6 * SLICE_SECONDS));
    assert_false(budget_spent(slice));
    assert_true(budget_spent(budget_within(budget_within(slice, 0), INFINITY)));
}

static void shrinking_has_the_rest_of_a_timeout_or_else_an_allowance(void **state)
{
    const struct budget limited = {.deadline = seconds_now() + 1000};
    (void)state;
    assert_true(budget_for_shrinking(limited, 1).deadline == limited.deadline);
    assert_true(budget_for_shrinking(limited, 1).processor_deadline == 0);
    assert_true(budget_for_shrinking((struct budget){.deadline = INFINITY}, 1).processor_deadline >
                0);
}

static void progress_is_shown_only_once_a_run_is_long(void **state)
{
    char *shown = NULL;
    size_t size = 0;
    struct progress progress = {.terminal = open_memstream(&shown, &size), .started = INFINITY};
    struct budget budget = {.deadline = INFINITY, .progress = &progress};
    (void)state;
    budget_enter_stage(budget, "searching");
    budget_count_conflict(budget);
    assert_false(budget_spent(budget));
    progress_erase(&progress);
    assert_int_equal(ftell(progress.terminal), 0);
    progress.started = seconds_now() - 2;
    assert_true(budget_spent(budget_within(budget, 0)));
    progress_erase(&progress);
    fclose(progress.terminal);
    assert_non_null(strstr(shown, " s: searching, 1 conflicts\r\033[K"));
    free(shown);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_execution_has_each_commit_once_and_no_abort),
        cmocka_unit_test(an_execution_that_fails_a_commit_test_is_not_confirmed),
        cmocka_unit_test(an_execution_that_breaks_the_order_is_not_confirmed),
        cmocka_unit_test(parsing_stops_when_time_is_up),
        cmocka_unit_test(each_spelling_has_one_symbol_of_its_own),
        cmocka_unit_test(a_slice_is_not_used_up_by_waiting),
        cmocka_unit_test(shrinking_has_the_rest_of_a_timeout_or_else_an_allowance),
        cmocka_unit_test(progress_is_shown_only_once_a_run_is_long),
    };
    return cmocka_run_group_tests_name("mvstm-check's parts", tests, NULL, NULL);
}
