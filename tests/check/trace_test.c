/* Traces: they come back as they went in, and a bad one is never valid. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "check/simulation.h"
#include "check/trace.h"

/* Recorded by version 1 from the `skew` scenario of tests/record. It must stay readable. */
#define VERSION_1_TRACE "tests/check/version-1.trace"
/* Also of version 1: it commits despite an undone ensure, and reads an add at read committed. */
#define OLD_RULES_TRACE "tests/check/version-1-old-rules.trace"
/* Of version 2: write skew through a range and a plain word, a queue, a retire and a conflict. */
#define VERSION_2_TRACE "tests/check/version-2.trace"
#define SKEW                                                                                       \
    "A begin 0; B begin 0; A read x 0; B read y 0; A write y 1; B write x -1 held=0/0;"            \
    "A commit 1; B commit 2"

static uint8_t bytes[1 << 20];
static char error[256];

/* Into `bytes`. Gives the size. */
static size_t write_trace(const struct event *events, size_t count, enum trace_origin origin)
{
    const int descriptor = memfd_create("trace", 0);
    char path[64];

    snprintf(path, sizeof path, "/proc/self/fd/%d", descriptor);

    struct trace_writer *writer = trace_writer_open(path, origin);
    assert_non_null(writer);
    for (size_t i = 0; i < count; i++)
        assert_int_equal(trace_write(writer, &events[i]), 0);
    assert_int_equal(trace_writer_close(writer), 0);

    const ssize_t size = read(descriptor, bytes, sizeof bytes);
    close(descriptor);
    assert_in_range(size, 1, sizeof bytes - 1);
    return (size_t)size;
}

static size_t write_script(const struct script *script)
{
    return write_trace(script->events, script->count, TRACE_ENGINE);
}

/* What cannot be read counts as a gap. True if the trace is whole. */
static bool feed_trace(struct trace_reader *reader, struct checker *checker)
{
    struct event event;
    enum trace_status status;

    while ((status = trace_read(reader, &event)) == TRACE_EVENT)
        checker_feed(checker, &event, 1);
    if (status == TRACE_ERROR)
        checker_feed(checker, &(struct event){.ticket = UINT64_MAX, .kind = EVENT_GAP}, 1);
    checker_finish(checker);
    return status == TRACE_END;
}

static const struct outcome *replay_file(FILE *file)
{
    static struct outcome outcome;

    assert_non_null(file);

    struct trace_reader *reader = trace_reader_new(file);
    outcome.first_version = trace_reader_version(reader) == TRACE_FIRST_VERSION;

    struct checker *checker = outcome_start(&outcome, 64);
    const bool whole = feed_trace(reader, checker);
    snprintf(error, sizeof error, "%s", trace_reader_error(reader));
    assert_int_equal(whole, error[0] == '\0');
    outcome_finish(&outcome, checker);
    trace_reader_free(reader);
    fclose(file);
    return &outcome;
}

static const struct outcome *replay(size_t size)
{
    return replay_file(fmemopen(bytes, size, "r"));
}

static void every_field_survives_across_blocks(void **state)
{
    static struct event events[5000];
    struct rng rng = rng_new(0);
    struct event event;

    (void)state;
    for (size_t i = 0; i < COUNT_OF(events); i++) {
        uint64_t words[sizeof event / sizeof(uint64_t)];
        for (size_t k = 0; k < COUNT_OF(words); k++)
            words[k] = rng_next(&rng) >> rng_below(&rng, 64);
        memcpy(&events[i], words, sizeof words);
        events[i].kind = (uint8_t)rng_below(&rng, EVENT_UNHOLD + 1);
        events[i].phase = (uint8_t)rng_below(&rng, 3);
        events[i].flags |= EVENT_OBSERVED;
    }

    FILE *file = fmemopen(bytes, write_trace(events, COUNT_OF(events), TRACE_ENGINE), "r");
    struct trace_reader *reader = trace_reader_new(file);
    assert_int_equal(trace_reader_origin(reader), TRACE_ENGINE);
    for (size_t i = 0; i < COUNT_OF(events); i++) {
        assert_int_equal(trace_read(reader, &event), TRACE_EVENT);
        assert_memory_equal(&event, &events[i], sizeof event);
    }
    assert_int_equal(trace_read(reader, &event), TRACE_END);
    trace_reader_free(reader);
    fclose(file);
}

static void replay_gives_the_same_report(void **state)
{
    const struct outcome *replayed = replay(write_script(script_parse(SKEW)));

    (void)state;
    assert_int_equal(replayed->verdict, CHECKER_VALID);
    assert_int_equal(replayed->first, PREDICATE_WRITE_SKEW);
    assert_string_equal(replayed->text, check_script(SKEW)->text);
}

static void every_truncation_is_refused_with_its_position(void **state)
{
    const size_t size = write_script(script_parse(SKEW));
    char expected[64];

    (void)state;
    for (size_t cut = 1; cut < size; cut++) {
        assert_int_equal(replay(cut)->verdict, CHECKER_INCOMPLETE);
        snprintf(expected, sizeof expected, "byte %zu: the trace is truncated", cut);
        assert_string_equal(error, expected);
    }
    assert_int_equal(replay(size + 1)->verdict, CHECKER_INCOMPLETE);
    assert_contains(error, "after the end");
}

static void every_flipped_bit_is_refused(void **state)
{
    const size_t size = write_script(script_parse("A begin 0; A write x 1; A commit 1"));

    (void)state;
    for (size_t bit = 0; bit < 8 * size; bit += soaking() ? 1 : 7) {
        bytes[bit / 8] ^= (uint8_t)(1U << bit % 8);
        assert_int_equal(replay(size)->verdict, CHECKER_INCOMPLETE);
        assert_memory_equal(error, "byte ", 5);
        bytes[bit / 8] ^= (uint8_t)(1U << bit % 8);
    }
}

static void later_version_and_unknown_event_are_named(void **state)
{
    size_t size = write_trace(&(struct event){.kind = EVENT_OPEN - 1}, 1, TRACE_ENGINE);

    (void)state;
    replay(size);
    assert_string_equal(error, "byte 20: malformed event");
    bytes[TRACE_MAGIC_SIZE]++;
    replay(size);
    assert_contains(error, "version");
}

static void write_error_is_returned(void **state)
{
    struct trace_writer *writer = trace_writer_open("/dev/full", TRACE_ENGINE);

    (void)state;
    assert_non_null(writer);
    assert_int_equal(trace_writer_close(writer), ENOSPC);
    assert_null(trace_writer_open("/dev/null/trace", TRACE_ENGINE));
    assert_int_equal(errno, ENOTDIR);
}

static void trace_prints_as_text(void **state)
{
    char text[SCRIPT_TEXT_SIZE] = "";
    FILE *out = fmemopen(text, sizeof text, "w");
    FILE *file = fmemopen(bytes, write_script(script_parse(SKEW)), "r");
    struct trace_reader *reader = trace_reader_new(file);

    (void)state;
    assert_true(trace_print(reader, out));
    trace_reader_free(reader);
    fclose(file);
    fclose(out);
    assert_contains(text, " h2#3 write x = -1 at script:6\n");
    assert_contains(text, " h2#4 commit clock=2 at script:8\n");
}

static void version_1_trace_still_replays(void **state)
{
    const struct outcome *outcome = replay_file(fopen(VERSION_1_TRACE, "rb"));

    (void)state;
    assert_int_equal(outcome->verdict, CHECKER_VALID);
    assert_int_equal(outcome->counts.commits, 2);
    assert_int_equal(outcome->first, PREDICATE_WRITE_SKEW);
    assert_contains(outcome->text, "read bob = 1");
}

static void version_1_trace_is_judged_by_its_own_rules(void **state)
{
    const struct outcome *outcome = replay_file(fopen(OLD_RULES_TRACE, "rb"));

    (void)state;
    assert_int_equal(outcome->verdict, CHECKER_VALID);
    assert_int_equal(outcome->counts.commits, 5);

    static struct outcome by_new_rules;
    struct checker *checker = outcome_start(&by_new_rules, 64);
    FILE *file = fopen(OLD_RULES_TRACE, "rb");
    struct trace_reader *reader = trace_reader_new(file);
    assert_true(feed_trace(reader, checker));
    outcome_finish(&by_new_rules, checker);
    assert_int_equal(by_new_rules.counts.violations, 2);
    trace_reader_free(reader);
    fclose(file);
}

static void version_2_trace_still_replays(void **state)
{
    const struct outcome *outcome = replay_file(fopen(VERSION_2_TRACE, "rb"));

    (void)state;
    assert_int_equal(outcome->verdict, CHECKER_VALID);
    assert_int_equal(outcome->counts.commits, 3);
    assert_int_equal(outcome->counts.conflicts, 1);
    assert_int_equal(outcome->reports, 1);
    assert_contains(outcome->text, ">= \"a key that takes two events\" and < \"z\" of orders");
    assert_contains(outcome->text, "shop.c:15: wrote till+4 = -3");
}

static void scramble(struct event *event, struct rng *rng)
{
    const uint64_t number = rng_one_in(rng, 8) ? -rng_below(rng, 3) : rng_below(rng, 80);

    switch (rng_below(rng, 6)) {
    case 0:
        do
            event->kind = (uint8_t)rng_below(rng, EVENT_SITE);
        while (!event_kind_name(event->kind));
        event->phase = event_is_call(event) ? event->phase : EVENT_POINT;
        break;
    case 1:
        event->handle = (uint32_t)number;
        break;
    case 2:
        event->key = number;
        break;
    case 3:
        event->clock = number;
        break;
    case 4:
        event->word = number;
        break;
    default:
        event->flags = (uint8_t)rng_next(rng);
        event->held_clock = number % 4;
    }
}

/* A file can have a right checksum and still be nonsense. */
static void nonsense_is_judged_the_same_one_by_one_and_at_once(void **state)
{
    static struct simulation run;
    static struct outcome at_once;
    struct rng rng = rng_new(1);

    (void)state;
    for (size_t round = 0; round < scaled(5000); round++) {
        simulate(&run, &rng, 0, true);
        for (uint64_t i = rng_below(&rng, 12); i-- > 0;)
            scramble(&run.script.events[rng_below(&rng, run.script.count)], &rng);

        struct checker *checker = outcome_start(&at_once, 8);
        checker_feed(checker, run.script.events, run.script.count);
        outcome_finish(&at_once, checker);
        assert_int_equal(check_events(run.script.events, run.script.count)->verdict,
                         at_once.verdict);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_field_survives_across_blocks),
        cmocka_unit_test(replay_gives_the_same_report),
        cmocka_unit_test(every_truncation_is_refused_with_its_position),
        cmocka_unit_test(every_flipped_bit_is_refused),
        cmocka_unit_test(later_version_and_unknown_event_are_named),
        cmocka_unit_test(write_error_is_returned),
        cmocka_unit_test(trace_prints_as_text),
        cmocka_unit_test(version_1_trace_still_replays),
        cmocka_unit_test(version_1_trace_is_judged_by_its_own_rules),
        cmocka_unit_test(version_2_trace_still_replays),
        cmocka_unit_test(nonsense_is_judged_the_same_one_by_one_and_at_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
