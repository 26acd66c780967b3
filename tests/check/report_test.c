/* What reports say, and how names are shown. */
#include <string.h>

#include "check/labels.h"
#include "check/script.h"

static void wrong_read_shows_both_writers_and_both_values(void **state)
{
    (void)state;
    assert_string_equal(check_script("B begin 0; B write x 1; B commit 1; A begin 1;"
                                     "B begin 1; B write x 2; B commit 2; A read x 2")
                            ->text,
                        "mvstm: violation: Complete: a read of x does not match state 1\n"
                        "  T1: handle 1, snapshot isolation, snapshot 1\n"
                        "    script:4: began\n"
                        "    script:8: read x = 2\n"
                        "  T2: handle 2, commit 1\n"
                        "    script:2: wrote x = 1\n"
                        "  T2 -> T1: the value expected\n"
                        "  T3: handle 2, commit 2\n"
                        "    script:6: wrote x = 2\n"
                        "  T3 -> T1: the value seen\n"
                        "  Expected 1, saw 2.\n");
}

static void dirty_read_shows_the_open_writer(void **state)
{
    (void)state;
    assert_contains(check_script("B begin 0; B write x 1; A begin-rc 0; A read x 1 @0")->text,
                    "script:2: wrote x = 1, and has not committed");
}

static void write_skew_shows_every_access_and_the_remedy(void **state)
{
    const struct outcome *outcome =
        check_script("A begin 0; B begin 0; A read x 0; B read y 0;"
                     "A write y 1; B write x -1; A commit 1; B commit 2");

    (void)state;
    assert_contains(outcome->text, "warning: write skew");
    assert_contains(outcome->text, "script:3: read x = 0\n    script:5: wrote y = 1\n");
    assert_contains(outcome->text, "script:4: read y = 0\n    script:6: wrote x = -1\n");
    assert_contains(outcome->text, "mvstm_ensure() beside\n    the read of y at script:4\n");
    assert_contains(outcome->graph, "T1 -> T2");
    assert_contains(outcome->graph, "T2 -> T1");
}

static void repeats_are_counted_but_reported_once(void **state)
{
    const struct outcome *outcome = check_script("A begin 0; A read x 7; A read x 7 site=2");

    (void)state;
    assert_int_equal(outcome->reports, 1);
    assert_int_equal(outcome->counts.violations, 2);
}

static void names_are_escaped_in_the_graph(void **state)
{
    static const char name[] = "\"];\\N\n&<";
    struct script *script = script_parse("A begin 0; A read x 7");

    (void)state;
    script->events[0].text = name;
    script->events[0].text_length = strlen(name);
    assert_contains(check_events(script->events, script->count)->graph,
                    "read \\\"];\\\\N\\\\x0a&amp;< = 7");
}

static void only_printable_utf8_is_shown_as_it_is(void **state)
{
    static const char text[] = "caf\xc3\xa9 \x1b\xff\xc0\x80\xed\xa0\x80\xe2\x82";

    (void)state;
    assert_string_equal(label_text(text, sizeof text - 1).text,
                        "caf\xc3\xa9 \\x1b\\xff\\xc0\\x80\\xed\\xa0\\x80\\xe2\\x82");
}

static void long_text_keeps_its_end(void **state)
{
    static char text[4 * LABEL_SIZE];

    (void)state;
    text[sizeof text - 1] = 'z';

    const struct label label = label_text(text, sizeof text);
    assert_memory_equal(label.text, "...", 3);
    assert_string_equal(label.text + strlen(label.text) - 5, "\\x00z");
}

static void array_is_named_by_index(void **state)
{
    const struct event name = {
        .kind = EVENT_NAME, .key = 0x100, .word = 3, .text = "bank", .text_length = 4};
    struct labels labels = {0};

    (void)state;
    assert_true(labels_define(&labels, &name));
    assert_string_equal(label_var(&labels, 0x100).text, "bank[0]");
    assert_string_equal(label_var(&labels, 0x120).text, "bank[2]");
    assert_string_equal(label_var(&labels, 0x130).text, "0x130");
    labels_unname(&labels, 0x100, 0x30);
    assert_string_equal(label_var(&labels, 0x120).text, "0x120");
    labels_free(&labels);
}

static void names_go_with_their_memory_and_no_others(void **state)
{
    enum {
        VAR_SIZE = 16,
        NAMES = 3000
    };
    /* Dense enough to be looked up one by one, and so sparse that the table is scanned. */
    static const uint64_t strides[] = {VAR_SIZE, VAR_SIZE << 20};
    const uint64_t first = 7;
    const uint64_t end = NAMES - 5;

    (void)state;
    for (size_t s = 0; s < sizeof strides / sizeof *strides; s++) {
        struct event name = {.kind = EVENT_NAME, .word = 1, .text = "x", .text_length = 1};
        struct labels labels = {0};

        for (name.key = 0; name.key < NAMES * strides[s]; name.key += strides[s])
            assert_true(labels_define(&labels, &name));
        labels_unname(&labels, first * strides[s] - 1, (end - first) * strides[s] + 1);
        for (uint64_t i = 0; i < NAMES; i++)
            assert_int_equal(label_var(&labels, i * strides[s]).text[0] == 'x',
                             i < first || i >= end);
        labels_free(&labels);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(wrong_read_shows_both_writers_and_both_values),
        cmocka_unit_test(dirty_read_shows_the_open_writer),
        cmocka_unit_test(write_skew_shows_every_access_and_the_remedy),
        cmocka_unit_test(repeats_are_counted_but_reported_once),
        cmocka_unit_test(names_are_escaped_in_the_graph),
        cmocka_unit_test(only_printable_utf8_is_shown_as_it_is),
        cmocka_unit_test(long_text_keeps_its_end),
        cmocka_unit_test(array_is_named_by_index),
        cmocka_unit_test(names_go_with_their_memory_and_no_others),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
