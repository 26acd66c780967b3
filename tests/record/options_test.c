/* Parsing of MVSTM_CHECK. */
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "record/options.h"
#include "support/support.h"

static struct options options;
static char error[256];

static bool parse(const char *text)
{
    return options_parse(&options, text, error, sizeof error);
}

static void options_are_read_and_the_last_one_wins(void **state)
{
    (void)state;
    assert_true(parse(NULL) && options.full == FULL_WAIT && options.skew == REACTION_WARN);
    assert_true(parse(",trace=a=b,,ring=64,skew=off,skew=error,full=drop,calls=1,"));
    assert_string_equal(options.trace, "a=b");
    assert_int_equal(options.ring, 64);
    assert_true(options.skew == REACTION_ERROR && options.full == FULL_DROP && options.calls);
}

static void bad_option_is_named(void **state)
{
    static const char *const bad[] = {
        "ring",         "ring=",           "ring=3",     "ring=-8",
        "ring=8k",      "ring=4294967360", "exitcode=0", "exitcode=256",
        "skew=warning", "skew=warn|error", "trace=",     "colour"};

    (void)state;
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        assert_false(parse(bad[i]));
        assert_non_null(strstr(error, bad[i]));
    }
}

static void path_gets_the_process_id(void **state)
{
    char path[PATH_MAX];
    char expected[PATH_MAX];

    (void)state;
    assert_true(options_expand_path(path, "run", false));
    assert_string_equal(path, "run");
    snprintf(expected, sizeof expected, "run.%d", getpid());
    assert_true(options_expand_path(path, "run", true));
    assert_string_equal(path, expected);
    assert_true(options_expand_path(path, "run.%p", true));
    assert_string_equal(path, expected);

    memset(expected, 'x', PATH_MAX - 1);
    expected[PATH_MAX - 1] = '\0';
    assert_false(options_expand_path(path, expected, true));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(options_are_read_and_the_last_one_wins),
        cmocka_unit_test(bad_option_is_named),
        cmocka_unit_test(path_gets_the_process_id),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
