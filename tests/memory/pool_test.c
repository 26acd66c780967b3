/* The pool: sizes and alignment, reuse, giving memory back, and frees from other threads. */
#include <stdatomic.h>
#include <string.h>

#include "memory/pool.h"
#include "platform/os.h"
#include "support/engine.h"

#define LARGEST_TESTED ((size_t)16 << 20)
#define THREADS 4
#define MAILBOXES 256

static struct pool_cache cache;

/* No handle is ever made here, so the pool is all that the budget counts. */
static void assert_all_is_given_back(void)
{
    pool_cache_flush(&cache);
    pool_trim();
    assert_int_equal(budget_used(), 0);
}

static void check_size(size_t size)
{
    char *objects[3];

    for (size_t i = 0; i < COUNT_OF(objects); i++) {
        char *object = objects[i] = pool_alloc(&cache, size, WITHIN_LIMIT);

        REQUIRE(object != NULL);
        assert_int_equal((uintptr_t)object % (size > 512 ? 128 : 16), 0);
        assert_in_range(pool_object_size(object), size, size + size / 4 + 16);
        assert_ptr_equal(pool_object_at(object), object);
        assert_ptr_equal(pool_object_at(object + size - 1), object);
        object[0] = object[size - 1] = (char)i;
    }
    for (size_t i = 0; i < COUNT_OF(objects); i++) {
        assert_true(objects[i][0] == (char)i && objects[i][size - 1] == (char)i);
        pool_free(objects[i]);
    }
}

static void object_of_any_size_is_aligned_wastes_little_and_is_found_from_within(void **state)
{
    (void)state;
    for (size_t size = 1; size <= 1024; size++)
        check_size(size);
    for (size_t power = 1024; power < LARGEST_TESTED; power *= 2) {
        for (size_t size = power; size < 2 * power; size += power / 4) {
            check_size(size);
            check_size(size + 1);
        }
    }
    assert_all_is_given_back();
}

static void null_foreign_and_absurd_arguments_are_harmless(void **state)
{
    (void)state;
    pool_free(NULL);
    assert_null(pool_object_at(&cache));
    assert_null(pool_alloc(&cache, SIZE_MAX, BEYOND_LIMIT));
    assert_null(pool_alloc_zeroed(&cache, SIZE_MAX - GRANULE, BEYOND_LIMIT));
    assert_all_is_given_back();
}

static void freed_objects_are_reused_and_zeroed_on_request(void **state)
{
    static const char zeroes[1000];

    (void)state;
    for (size_t i = 0; i < 1000; i++) {
        char *object = pool_alloc_zeroed(&cache, sizeof zeroes, WITHIN_LIMIT);

        REQUIRE(object != NULL && memcmp(object, zeroes, sizeof zeroes) == 0);
        memset(object, 1, sizeof zeroes);
        pool_free(object);
    }
    assert_int_equal(budget_used(), GRANULE);
    assert_all_is_given_back();
}

static void trim_keeps_exactly_the_spans_that_are_in_use(void **state)
{
    char *objects[4 * GRANULE / 1024];

    (void)state;
    for (size_t i = 0; i < COUNT_OF(objects); i++)
        objects[i] = pool_alloc(&cache, 1024, WITHIN_LIMIT);
    assert_int_equal(budget_used(), 4 * GRANULE);
    memcpy(objects[0], "kept", sizeof "kept");
    for (size_t i = 1; i < COUNT_OF(objects); i++)
        pool_free(objects[i]);
    pool_trim();
    assert_int_equal(budget_used(), GRANULE);
    assert_string_equal(objects[0], "kept");
    pool_free(objects[0]);
    assert_all_is_given_back();
}

static void allocation_at_the_limit_fails_until_something_is_freed(void **state)
{
    (void)state;
    mvstm_set_memory_limit(GRANULE);
    void *first = pool_alloc(&cache, GRANULE, WITHIN_LIMIT);
    void *for_reader = pool_alloc(&cache, 16, BEYOND_LIMIT);

    assert_true(first && for_reader);
    assert_null(pool_alloc(&cache, GRANULE, WITHIN_LIMIT));
    pool_free(first);
    assert_ptr_equal(pool_alloc(&cache, GRANULE, WITHIN_LIMIT), first);
    pool_free(first);
    pool_free(for_reader);
    mvstm_set_memory_limit(0);
    assert_all_is_given_back();
}

/* Word i of an object holds its number of words plus i. */
static _Atomic(size_t *) mailboxes[MAILBOXES];

static void check_and_free(size_t *object)
{
    for (size_t i = 0; object && i < object[0]; i++)
        REQUIRE(object[i] == object[0] + i);
    pool_free(object);
}

static void trade_objects(size_t index, void *unused)
{
    struct pool_cache own = {0};
    struct rng rng = rng_new(index);

    (void)unused;
    for (size_t round = scaled(25000); round > 0; round--) {
        const size_t words = 1 + rng_below(&rng, rng_one_in(&rng, 200) ? 20000 : 40);
        size_t *object = pool_alloc(&own, words * sizeof *object, WITHIN_LIMIT);

        REQUIRE(object != NULL);
        for (size_t i = 0; i < words; i++)
            object[i] = words + i;
        check_and_free(atomic_exchange(&mailboxes[rng_below(&rng, MAILBOXES)], object));
        if (rng_one_in(&rng, 1000))
            pool_cache_flush(&own);
        if (rng_one_in(&rng, 1000))
            pool_trim();
    }
    pool_cache_flush(&own);
}

static void objects_freed_by_other_threads_beside_trims_stay_whole_and_all_come_back(void **state)
{
    (void)state;
    team_run(THREADS, trade_objects, NULL);
    for (size_t i = 0; i < MAILBOXES; i++)
        check_and_free(atomic_exchange(&mailboxes[i], NULL));
    assert_all_is_given_back();
}

static void *last_object;

/* The first thread's trim holds the last object's span while it returns the others. */
static void trim_or_free_last_and_trim(size_t index, void *used_before)
{
    if (index != 0) {
        AWAIT(budget_used() < *(size_t *)used_before);
        pool_free(last_object);
    }
    pool_trim();
}

static void span_that_empties_during_another_trim_is_not_forgotten(void **state)
{
    (void)state;
    for (size_t round = scaled(20); round > 0; round--) {
        void *objects[256];

        for (size_t i = 0; i < COUNT_OF(objects); i++)
            objects[i] = pool_alloc_zeroed(&cache, GRANULE / 2, WITHIN_LIMIT);
        size_t used = budget_used();
        for (size_t i = 0; i < COUNT_OF(objects) - 1; i++)
            pool_free(objects[i]);
        last_object = objects[COUNT_OF(objects) - 1];
        team_run(2, trim_or_free_last_and_trim, &used);
        assert_all_is_given_back();
    }
}

static void allocation_without_a_cache_sets_nothing_aside(void **state)
{
    void *first = pool_alloc(NULL, GRANULE / 8, WITHIN_LIMIT);
    void *second = pool_alloc(NULL, GRANULE / 8, WITHIN_LIMIT);

    (void)state;
    assert_true(first && second && first != second);
    assert_int_equal(budget_used(), GRANULE);
    pool_free(first);
    pool_free(second);
    pool_trim();
    assert_int_equal(budget_used(), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(object_of_any_size_is_aligned_wastes_little_and_is_found_from_within),
        cmocka_unit_test(null_foreign_and_absurd_arguments_are_harmless),
        cmocka_unit_test(freed_objects_are_reused_and_zeroed_on_request),
        cmocka_unit_test(allocation_without_a_cache_sets_nothing_aside),
        cmocka_unit_test(trim_keeps_exactly_the_spans_that_are_in_use),
        cmocka_unit_test(allocation_at_the_limit_fails_until_something_is_freed),
        cmocka_unit_test(objects_freed_by_other_threads_beside_trims_stay_whole_and_all_come_back),
        cmocka_unit_test(span_that_empties_during_another_trim_is_not_forgotten),
    };

    return RUN_TESTS(tests);
}
