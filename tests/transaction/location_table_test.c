/* The table from locations to words, on addresses that are laid out to collide. None is
 * dereferenced. */
#include "support/engine.h"
#include "versions/location_table.h"

enum {
    VARS = 1 << 15, /* which fills the table to its limit */
    BATCH = 128,
    MOST_MEAN_PROBES = 2
};

/* Runs of vars `stride` apart, with the starts of the runs `gap` apart. */
struct layout {
    size_t run;
    size_t stride;
    size_t gap;
};

static location var_at(struct layout layout, size_t i)
{
    const uintptr_t number = i / layout.run * layout.gap + i % layout.run * layout.stride;
    return ((uintptr_t)1 << 32) + number * sizeof(mvstm_var);
}

static size_t probes_for(const struct location_table *table, location var)
{
    size_t probes = 1;

    for (size_t index = location_table_home(table, var); table->slots[index].where != var; probes++)
        index = location_table_next(table, var, index);
    return probes;
}

static void fill_and_search(struct layout layout)
{
    static struct pool_cache cache;
    struct location_table table = {NULL, 0, 0};
    size_t probes = 0;

    for (size_t first = 0; first < VARS; first += BATCH) {
        struct location_slot batch[BATCH];

        for (size_t i = 0; i < BATCH; i++)
            batch[i] = (struct location_slot){var_at(layout, first + i), first + i};
        REQUIRE(location_table_put_all(&table, &cache, batch, BATCH));
    }
    assert_int_equal(table.count, VARS);
    assert_int_equal(table.capacity, 2 * VARS);
    for (size_t i = 0; i < VARS; i++) {
        const struct location_slot *slot = location_table_find(&table, var_at(layout, i));

        REQUIRE(slot && slot->word == i && !location_table_find(&table, var_at(layout, VARS + i)));
        probes += probes_for(&table, slot->where);
    }
    assert_in_range(probes, VARS, MOST_MEAN_PROBES * VARS);
    location_table_release(&table);
}

static void searches_are_short_at_any_stride(void **state)
{
    (void)state;
    for (size_t stride = 1; stride <= 1 << 24; stride *= 2) {
        fill_and_search((struct layout){1, 0, stride});
        fill_and_search((struct layout){1, 0, stride + 1});
        fill_and_search((struct layout){1, 0, 3 * stride});
    }
}

static void searches_are_short_among_arrays_that_overlap_in_the_table(void **state)
{
    (void)state;
    for (size_t run = 4; run < VARS; run *= 8) {
        for (size_t gap = 4 * run; gap <= 1 << 28; gap *= 4) {
            fill_and_search((struct layout){run, 1, gap});
            fill_and_search((struct layout){run, 4, gap});
        }
    }
}

static void repeated_var_is_counted_once_and_has_its_last_word(void **state)
{
    static struct pool_cache cache;
    const location a = var_at((struct layout){1, 0, 1}, 0), b = a + MVSTM__PLAIN;
    const struct location_slot batch[] = {{a, 1}, {b, 2}, {a, 3}};
    struct location_table table = {NULL, 0, 0};

    (void)state;
    REQUIRE(location_table_put_all(&table, &cache, batch, COUNT_OF(batch)));
    REQUIRE(location_table_put(&table, &cache, b, 4));
    assert_int_equal(table.count, 2);
    REQUIRE(location_table_find(&table, a)->word == 3 && location_table_find(&table, b)->word == 4);
    location_table_release(&table);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(searches_are_short_at_any_stride),
        cmocka_unit_test(searches_are_short_among_arrays_that_overlap_in_the_table),
        cmocka_unit_test(repeated_var_is_counted_once_and_has_its_last_word),
    };

    return RUN_TESTS(tests);
}
