/* What reports call keys, blocks and plain memory, and what the profile says of conflicts. */
#include <string.h>

#include "check/labels.h"
#include "check/script.h"

enum {
    MAP = 0x2000,
    MEMORY = 0x3004
};

static void define(struct labels *labels, enum event_kind kind, uint64_t key, uint64_t word,
                   const char *text)
{
    assert_true(labels_define(labels, &(struct event){.kind = (uint8_t)kind,
                                                      .key = key,
                                                      .word = word,
                                                      .text = text,
                                                      .text_length = strlen(text)}));
}

#define assert_key(labels, form, bytes, expected)                                                  \
    assert_string_equal(label_key(labels, MAP, form, bytes, sizeof(bytes) - 1).text, expected)

static void keys_are_shown_as_text_in_hex_or_as_integers(void **state)
{
    struct labels labels = {0};

    (void)state;
    assert_key(&labels, KEY_BYTES, "pear", "key \"pear\"");
    assert_key(&labels, KEY_BYTES, "", "key \"\"");
    assert_key(&labels, KEY_BYTES, "\x01\xff\x00", "key 0x01ff00");
    assert_key(&labels, KEY_UNSIGNED, "\0\0\0\0\0\0\x01\x02", "key 258");
    assert_key(&labels, KEY_SIGNED, "\x7f\xff\xff\xff\xff\xff\xff\xfe", "key -2");
    define(&labels, EVENT_NAME_CONTAINER, MAP, 0, "stock");
    assert_key(&labels, KEY_BYTES, "pear", "key \"pear\" of stock");
    assert_key(&labels, KEY_BACK, "", "the back of stock");
    labels_unname(&labels, MAP, 64);
    assert_key(&labels, KEY_BYTES, "pear", "key \"pear\"");
    labels_free(&labels);
}

static void plain_memory_is_shown_by_name_and_offset(void **state)
{
    struct labels labels = {0};

    (void)state;
    define(&labels, EVENT_NAME_MEMORY, MEMORY, 12, "point");
    assert_string_equal(label_var(&labels, MEMORY).text, "point");
    assert_string_equal(label_var(&labels, MEMORY + 8).text, "point+8");
    assert_string_equal(label_var(&labels, MEMORY + 12).text, "0x3010");
    define(&labels, EVENT_NAME_MEMORY, MEMORY, 12, "");
    assert_string_equal(label_var(&labels, MEMORY).text, "0x3004");
    labels_free(&labels);
}

static void var_in_a_block_is_shown_by_its_allocation(void **state)
{
    (void)state;
    assert_contains(check_script("A begin 0; A alloc a 64; A write b 1; A read b 2")->text,
                    "read offset 16 of block 1 from script:2 = 2");
}

static void name_waits_for_the_events_before_it(void **state)
{
    struct script *script =
        script_parse("C begin 0; C alloc a 64; C abort; B begin 0; B write x 1; B call commit; A "
                     "begin 1; A alloc a 64; A name a 1; B commit 1; A write a 1; A read a 2");

    (void)state;
    for (size_t i = 0; i < script->count; i++) {
        if (script->events[i].kind == EVENT_NAME && script->events[i].handle != 0) {
            script->events[i].text = "fresh";
            script->events[i].text_length = strlen("fresh");
        }
    }
    assert_contains(check_events(script->events, script->count)->text, "read fresh = 2");
}

static void profile_counts_by_var_and_lines(void **state)
{
    static struct outcome outcome;
    const struct script *script = script_parse(
        "A begin 0; A read z 0; A write x 1 site=50; B begin 0; B write x 2 site=60; B commit 1; A "
        "conflict 1;"
        "A begin-ser 1; A read y 0 site=70; A write z 1; B begin 1; B write y 2 site=80; B commit "
        "2; A conflict 2;"
        "A begin 2; A write x 1 site=50; B begin 2; B write x 3 site=60; B commit 3; A conflict 3");
    struct checker *checker = outcome_start(&outcome, 64);
    char text[SCRIPT_TEXT_SIZE] = "";
    FILE *out = fmemopen(text, sizeof text, "w");

    (void)state;
    checker_feed(checker, script->events, script->count);
    profile_print(checker_profile(checker), 5, out);
    fclose(out);
    outcome_finish(&outcome, checker);
    assert_string_equal(text, "mvstm: contention: 3 conflicts threw away 5 calls\n"
                              "  conflicts calls lost  over\n"
                              "          2          3  x: script:50 lost to script:60\n"
                              "          1          2  y: script:70 lost to script:80\n");
}

static void profile_keeps_the_commonest_in_bounded_memory(void **state)
{
    struct profile profile = {0};
    size_t count = SIZE_MAX;

    (void)state;
    for (unsigned i = 0; i < 50000; i++)
        assert_true(
            profile_count(&profile, i % 100 == 0 ? "hot" : label_value(i).text, "a", "b", 2));

    const struct profile_row *const *rows = profile_top(&profile, &count);
    assert_true(count <= 4096);
    assert_string_equal(rows[0]->place, "hot");
    assert_int_equal(rows[0]->conflicts, 500);
    assert_int_equal(profile.calls, 100000);
    profile_free(&profile);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(keys_are_shown_as_text_in_hex_or_as_integers),
        cmocka_unit_test(plain_memory_is_shown_by_name_and_offset),
        cmocka_unit_test(var_in_a_block_is_shown_by_its_allocation),
        cmocka_unit_test(name_waits_for_the_events_before_it),
        cmocka_unit_test(profile_counts_by_var_and_lines),
        cmocka_unit_test(profile_keeps_the_commonest_in_bounded_memory),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
