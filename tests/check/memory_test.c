/* The checker's own memory: it stays flat, and running out of it gives no false verdict. */
#include <search.h>
#include <stdio.h>
#include <stdlib.h>

#include "check/script.h"
#include "check/table.h"

/* The linker sends the checker's allocations here. The one that brings this to 0 fails. */
static long countdown;

#define FAILING(type, name, parameters, arguments)                                                 \
    type __real_##name parameters;                                                                 \
    type __wrap_##name parameters;                                                                 \
    type __wrap_##name parameters                                                                  \
    {                                                                                              \
        return --countdown == 0 ? NULL : __real_##name arguments;                                  \
    }

FAILING(void *, malloc, (size_t size), (size))
FAILING(void *, calloc, (size_t count, size_t size), (count, size))
FAILING(void *, aligned_alloc, (size_t alignment, size_t size), (alignment, size))
FAILING(void *, reallocarray, (void *old, size_t count, size_t size), (old, count, size))
FAILING(FILE *, open_memstream, (char **bytes, size_t *size), (bytes, size))
FAILING(void *, tsearch, (const void *key, void **root, comparison_fn_t order), (key, root, order))

/* Gives how many runs were incomplete. Any other must have the verdict `right`. */
static size_t fail_each_allocation(const char *text, enum checker_verdict right)
{
    const struct script *script = script_parse(text);
    static struct outcome outcome;
    size_t incomplete = 0;

    for (long failing = 1; countdown <= 0; failing++) {
        countdown = failing;

        struct checker *checker = outcome_start(&outcome, 16);
        if (!checker)
            continue;
        checker_feed(checker, script->events, script->count);
        outcome_finish(&outcome, checker);
        if (outcome.verdict == CHECKER_INCOMPLETE)
            incomplete++;
        else
            assert_int_equal(outcome.verdict, right);
    }
    countdown = 0;
    assert_int_equal(outcome.verdict, right);
    return incomplete;
}

static void failed_allocation_raises_no_alarm(void **state)
{
    (void)state;
    assert_true(fail_each_allocation("A begin 0; B begin 0; A read x 0; B read y 0; A nest;"
                                     "A write y 1; A alloc a 32; A keep; B write x 1;"
                                     "A call commit; C begin 1; A commit 1; B commit 2; C read x 0",
                                     CHECKER_VALID) > 0);
}

static void failed_allocation_never_makes_a_violation_valid(void **state)
{
    (void)state;
    assert_true(fail_each_allocation("A begin 0; B begin 0; B write x 1; B commit 1; A read x 1",
                                     CHECKER_VIOLATED) > 0);
}

enum {
    VARS = 100,
    READERS = 4,
    COMMITS = 100000,
    BOUND = 20000
};

struct feeder {
    struct checker *checker;
    uint64_t ticket;
    uint32_t tags[READERS + 2];
};

static void feed(struct feeder *feeder, struct event event)
{
    event.tag = event_is_call(&event) ? ++feeder->tags[event.handle] : 0;
    if (event.kind == EVENT_BEGIN || event.kind == EVENT_COMMIT) {
        event.phase = EVENT_PRE;
        event.ticket = feeder->ticket++;
        checker_feed(feeder->checker, &event, 1);
    }
    event.phase = EVENT_POINT;
    event.ticket = feeder->ticket++;
    checker_feed(feeder->checker, &event, 1);
}

/* Commit N writes N to var N % VARS, and replaces a block. */
static void commit_once(struct feeder *feeder, uint64_t clock)
{
    const uint64_t block = 0x100000 + clock % 8 * 64;
    const struct event events[] = {
        {.kind = EVENT_BEGIN, .clock = clock - 1},
        {.kind = EVENT_WRITE, .key = clock % VARS * 16, .word = clock},
        {.kind = EVENT_ALLOC, .key = block, .word = 64},
        {.kind = EVENT_WRITE, .key = block + 16, .word = 1},
        {.kind = EVENT_FREE, .key = block},
        {.kind = EVENT_COMMIT, .clock = clock},
    };

    for (size_t i = 0; i < COUNT_OF(events); i++) {
        struct event event = events[i];
        event.handle = READERS + 1;
        feed(feeder, event);
    }
}

/* The newest reader begins again after each commit, so that every version is kept at first. */
static void old_snapshots_read_true_and_pin_only_what_they_can_read(void **state)
{
    static struct outcome outcome;
    struct feeder feeder = {.checker = outcome_start(&outcome, 64)};
    struct checker_counts counts;

    (void)state;
    for (uint32_t handle = 1; handle <= READERS + 1; handle++)
        feed(&feeder, (struct event){.kind = EVENT_OPEN, .handle = handle});
    for (uint64_t clock = 1; clock <= COMMITS; clock++) {
        feed(&feeder, (struct event){.kind = EVENT_BEGIN, .handle = READERS, .clock = clock - 1});
        commit_once(&feeder, clock);
        feed(&feeder, (struct event){.kind = EVENT_COMMIT, .handle = READERS, .clock = clock});
        if (clock % 1000 == 0 && clock / 1000 < READERS)
            feed(&feeder, (struct event){.kind = EVENT_BEGIN,
                                         .handle = (uint32_t)(clock / 1000),
                                         .clock = clock});
        checker_verdict(feeder.checker, &counts);
        assert_true(counts.old_versions < BOUND && counts.vars <= VARS + 8);
    }
    for (uint32_t handle = 1; handle < READERS; handle++) {
        for (uint64_t value = handle * UINT64_C(1000), i = 0; i < VARS; i++, value--)
            feed(&feeder, (struct event){.kind = EVENT_READ,
                                         .handle = handle,
                                         .key = value % VARS * 16,
                                         .word = value});
    }
    assert_int_equal(checker_verdict(feeder.checker, NULL), CHECKER_VALID);
    feed(&feeder, (struct event){.kind = EVENT_READ, .handle = 1, .word = 2000});
    outcome_finish(&outcome, feeder.checker);
    assert_int_equal(outcome.first, PREDICATE_COMPLETE);
}

static void table_agrees_with_an_array_and_shrinks(void **state)
{
    static char present[4096];
    struct table table = {0};
    struct rng rng = rng_new(0);

    (void)state;
    for (size_t i = 0; i < 16 * sizeof present; i++) {
        const uint64_t key = rng_below(&rng, sizeof present);
        assert_ptr_equal(table_get(&table, key), present[key] ? &present[key] : NULL);
        if (present[key])
            table_remove(&table, key);
        else
            assert_true(table_put(&table, key, &present[key]));
        present[key] ^= 1;
    }
    for (uint64_t key = 0; key < sizeof present; key++)
        assert_int_equal(table_remove(&table, key) != NULL, present[key]);
    assert_true(table.count == 0 && table.capacity <= 64);
    table_free(&table, NULL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(failed_allocation_raises_no_alarm),
        cmocka_unit_test(failed_allocation_never_makes_a_violation_valid),
        cmocka_unit_test(old_snapshots_read_true_and_pin_only_what_they_can_read),
        cmocka_unit_test(table_agrees_with_an_array_and_shrinks),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
