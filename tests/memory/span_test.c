/* Spans, the map from addresses to them, their stacks, and the budget that they are charged to. */
#include "memory/span.h"
#include "support/engine.h"

#define THREADS 4
#define SPANS 8

static void every_byte_of_a_span_maps_to_it_until_it_is_deleted(void **state)
{
    static const size_t sizes[] = {16, GRANULE, GRANULE + 1, 5 * GRANULE};

    (void)state;
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        const size_t bytes = (sizes[i] + GRANULE - 1) / GRANULE * GRANULE;
        struct span *span = span_new(sizes[i], WITHIN_LIMIT);
        REQUIRE(span != NULL);
        char *base = span_base(span);

        assert_int_equal((uintptr_t)base % GRANULE, 0);
        assert_int_equal(budget_used(), bytes);
        base[0] = base[bytes - 1] = 1;
        assert_ptr_equal(span_at(base), span);
        assert_ptr_equal(span_base(span_at(base + bytes - 1)), base);
        assert_int_equal(span_object_size(span_at(base + bytes - 1)), sizes[i]);
        assert_null(span_at(base + bytes));
        span_delete(span);
        assert_null(span_at(base));
        assert_null(span_at(base + bytes - 1));
        assert_int_equal(budget_used(), 0);
    }
}

static void foreign_addresses_lie_in_no_span(void **state)
{
    (void)state;
    assert_null(span_at(NULL));
    assert_null(span_at(state));
    assert_null(span_at(&state));
    assert_null(span_at((void *)UINTPTR_MAX));
}

static void limit_refuses_a_writer_at_exactly_its_size_but_never_a_reader(void **state)
{
    (void)state;
    mvstm_set_memory_limit(2 * GRANULE);
    assert_null(span_new(2 * GRANULE + 1, WITHIN_LIMIT));
    assert_true(budget_charge(2 * GRANULE, WITHIN_LIMIT));
    assert_false(budget_charge(1, WITHIN_LIMIT));
    assert_true(budget_charge(1, BEYOND_LIMIT));
    assert_int_equal(budget_used(), 2 * GRANULE + 1);

    mvstm_set_memory_limit(0);
    assert_true(budget_charge(1, WITHIN_LIMIT));
    budget_refund(2 * GRANULE + 2);
    assert_int_equal(budget_used(), 0);
}

static void stack_gives_the_newest_span_first(void **state)
{
    struct span_stack stack = {0};
    static struct span spans[2];

    (void)state;
    span_push(&stack, &spans[0]);
    span_push(&stack, &spans[1]);
    assert_ptr_equal(span_pop(&stack), &spans[1]);
    assert_ptr_equal(span_pop(&stack), &spans[0]);
    assert_null(span_pop(&stack));
}

/* Taking two and putting them back in the other order is what provokes ABA. */
static void shuffle(size_t index, void *stack)
{
    (void)index;
    for (size_t i = scaled(100000); i > 0; i--) {
        struct span *const taken[] = {span_pop(stack), span_pop(stack)};

        for (size_t j = 0; j < COUNT_OF(taken); j++)
            REQUIRE(taken[j] && atomic_exchange(&taken[j]->free_list, 1) == 0);
        for (size_t j = 0; j < COUNT_OF(taken); j++) {
            atomic_store(&taken[j]->free_list, 0);
            span_push(stack, taken[j]);
        }
    }
}

static void stack_neither_loses_a_span_nor_gives_one_twice_under_threads(void **state)
{
    struct span_stack stack = {0};
    static struct span spans[SPANS];

    (void)state;
    for (size_t i = 0; i < SPANS; i++)
        span_push(&stack, &spans[i]);
    team_run(THREADS, shuffle, &stack);
    for (size_t i = 0; i < SPANS; i++)
        assert_non_null(span_pop(&stack));
    assert_null(span_pop(&stack));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_byte_of_a_span_maps_to_it_until_it_is_deleted),
        cmocka_unit_test(foreign_addresses_lie_in_no_span),
        cmocka_unit_test(limit_refuses_a_writer_at_exactly_its_size_but_never_a_reader),
        cmocka_unit_test(stack_gives_the_newest_span_first),
        cmocka_unit_test(stack_neither_loses_a_span_nor_gives_one_twice_under_threads),
    };

    return RUN_TESTS(tests);
}
