/* The ordered map's nearest keys, cursors and reverse walks, and its integer keys. */
#include "containers/omap_support.h"
#include "containers/scenario.h"

enum {
    SPAN = 3000,
    NONE = -1,
    STRIDE = 10
};

/* Which keys a map should have. Each has its number for a value. */
struct model {
    bool has[SPAN];
};

static int64_t nearest(const struct model *model, int64_t from, int64_t step)
{
    while (from >= 0 && from < SPAN && !model->has[from])
        from += step;
    return from >= 0 && from < SPAN ? from : NONE;
}

/* `at` is where the cursor was, and becomes where it should be. */
static void assert_moved(int result, const mvstm_cursor *cursor, int64_t expected, int64_t *at)
{
    assert_int_equal(result, expected == NONE ? MVSTM_NOTFOUND : MVSTM_OK);
    if (expected != NONE)
        *at = expected;
    if (*at == NONE)
        return;
    assert_int_equal(cursor->len, sizeof(mvstm_number_key));
    assert_int_equal(mvstm_key_to_uint(cursor->key), *at);
    assert_int_equal(cursor->value, *at);
}

static void toggle(mvstm_tx *tx, mvstm_omap *map, struct model *model, uint64_t key)
{
    assert_ok(model->has[key] ? mvstm_omap_remove(tx, map, MVSTM_UINT_KEY(key))
                              : mvstm_omap_put(tx, map, MVSTM_UINT_KEY(key), key));
    model->has[key] = !model->has[key];
}

struct reverse {
    const struct model *model;
    int64_t last;
    size_t visits_left;
};

static int expect_previous(mvstm_tx *tx, const void *key, size_t len, mvstm_word value, void *arg)
{
    struct reverse *reverse = arg;

    (void)tx, (void)len;
    reverse->last = nearest(reverse->model, reverse->last - 1, -1);
    assert_int_equal(mvstm_key_to_uint(key), reverse->last);
    assert_int_equal(value, reverse->last);
    return --reverse->visits_left != 0 ? MVSTM_OK : REFUSED;
}

static void walk_backward(struct rng *rng, mvstm_tx *tx, mvstm_omap *map, const struct model *model)
{
    const uint64_t to = rng_one_in(rng, 10) ? SPAN : rng_below(rng, SPAN);
    const uint64_t from = rng_one_in(rng, 10) ? 0 : to - rng_below(rng, to % 200 + 1);
    const mvstm_number_key low = mvstm_uint_key(from);
    const mvstm_number_key high = mvstm_uint_key(to);
    struct reverse reverse = {model, (int64_t)to, 1 + rng_below(rng, 200)};
    const int result = mvstm_omap_range_reverse(tx, map, from != 0 ? low.bytes : NULL, sizeof low,
                                                to != SPAN ? high.bytes : NULL, sizeof high,
                                                expect_previous, &reverse);

    assert_int_equal(result, reverse.visits_left != 0 ? MVSTM_OK : REFUSED);
    assert_true(reverse.last >= (int64_t)from);
    assert_true(result == REFUSED || nearest(model, reverse.last - 1, -1) < (int64_t)from);
}

static void place(struct rng *rng, mvstm_tx *tx, mvstm_omap *map, const struct model *model,
                  mvstm_cursor *cursor, int64_t *at)
{
    const uint64_t key = rng_below(rng, SPAN);

    if (rng_one_in(rng, 8))
        assert_moved(mvstm_omap_first(tx, map, cursor), cursor, nearest(model, 0, 1), at);
    else if (rng_one_in(rng, 7))
        assert_moved(mvstm_omap_last(tx, map, cursor), cursor, nearest(model, SPAN - 1, -1), at);
    else if (rng_one_in(rng, 2))
        assert_moved(mvstm_omap_floor(tx, map, MVSTM_UINT_KEY(key), cursor), cursor,
                     nearest(model, (int64_t)key, -1), at);
    else
        assert_moved(mvstm_omap_ceiling(tx, map, MVSTM_UINT_KEY(key), cursor), cursor,
                     nearest(model, (int64_t)key, 1), at);
}

static void random_moves(struct rng *rng, mvstm_tx *tx, mvstm_omap *map, struct model *model)
{
    const bool leans_forward = rng_one_in(rng, 2);
    mvstm_cursor cursor;
    int64_t at = NONE;

    for (int move = 0; move < 60; move++) {
        if (at == NONE || rng_one_in(rng, 30))
            place(rng, tx, map, model, &cursor, &at);
        else if (rng_one_in(rng, 40))
            toggle(tx, map, model, ((uint64_t)at + SPAN - 1 + rng_below(rng, 3)) % SPAN);
        else if (rng_one_in(rng, 8) != leans_forward)
            assert_moved(mvstm_omap_next(tx, &cursor), &cursor, nearest(model, at + 1, 1), &at);
        else
            assert_moved(mvstm_omap_previous(tx, &cursor), &cursor, nearest(model, at - 1, -1),
                         &at);
    }
}

static void cursors_and_reverse_walks_match_an_array(void **state)
{
    struct rng rng = rng_new(0);
    static struct model model;

    for (size_t round = 0; round < scaled(3000); round++) {
        mvstm_tx *tx = mvstm_self();

        assert_ok(mvstm_begin(tx, level_at(round)));
        random_moves(&rng, tx, *state, &model);
        walk_backward(&rng, tx, *state, &model);
        for (int i = 0; i < 3; i++)
            toggle(tx, *state, &model, rng_below(&rng, SPAN));
        assert_ok(mvstm_commit(tx));
    }
    assert_true(audit(*state).height >= 2);
}

static void commit_toggle(mvstm_omap *map, uint64_t key)
{
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

    if (mvstm_omap_remove(tx, map, MVSTM_UINT_KEY(key)) == MVSTM_NOTFOUND)
        assert_ok(mvstm_omap_put(tx, map, MVSTM_UINT_KEY(key), key));
    assert_ok(commit_and_free(tx));
}

static int ignore_key(mvstm_tx *tx, const void *key, size_t len, mvstm_word value, void *arg)
{
    (void)tx, (void)key, (void)len, (void)value, (void)arg;
    return MVSTM_OK;
}

/* Each way learns that there is no key between `low` and the next. */
static void cross_gap(mvstm_tx *tx, mvstm_omap *map, uint64_t low, unsigned way)
{
    mvstm_cursor cursor;

    if (way == 0) {
        mvstm_omap_ceiling(tx, map, MVSTM_UINT_KEY(low + 1), &cursor);
    } else if (way == 1) {
        assert_ok(mvstm_omap_floor(tx, map, MVSTM_UINT_KEY(low + STRIDE - 1), &cursor));
    } else if (way == 2) {
        assert_ok(mvstm_omap_floor(tx, map, MVSTM_UINT_KEY(low), &cursor));
        mvstm_omap_next(tx, &cursor);
    } else if (way == 3) {
        if (mvstm_omap_ceiling(tx, map, MVSTM_UINT_KEY(low + STRIDE), &cursor) == MVSTM_OK)
            assert_ok(mvstm_omap_previous(tx, &cursor));
        else
            assert_ok(mvstm_omap_last(tx, map, &cursor));
    } else {
        assert_ok(mvstm_omap_range_reverse(tx, map, MVSTM_UINT_KEY(low + 1),
                                           MVSTM_UINT_KEY(low + STRIDE), ignore_key, NULL));
    }
}

static void key_added_in_any_gap_that_was_crossed_is_no_phantom(void **state)
{
    const uint64_t count = 100;
    const unsigned ways = 5;

    fill(*state, count, STRIDE);
    for (uint64_t i = 0; i < 2 * count * ways; i++) {
        const uint64_t low = i / 2 / ways * STRIDE;
        const uint64_t phantom = low + (i % 2 ? 1 : STRIDE - 1);
        mvstm_tx *tx = open_transaction(MVSTM_SERIALIZABLE);

        cross_gap(tx, *state, low, i / 2 % ways);
        commit_toggle(*state, phantom);
        assert_int_equal(finish_as_writer(tx), MVSTM_CONFLICT);
        commit_toggle(*state, phantom);
    }
}

static int step_forward(mvstm_tx *tx, void *cursor)
{
    return mvstm_omap_next(tx, cursor);
}

static void serializable_inner_body_has_its_step_of_an_outer_cursor_ensured(void **state)
{
    const unsigned weaker[] = {MVSTM_SNAPSHOT, MVSTM_READ_COMMITTED};
    mvstm_cursor cursor;

    fill(*state, 3, STRIDE);
    for (size_t i = 0; i < COUNT_OF(weaker); i++) {
        mvstm_tx *tx = open_transaction(weaker[i]);

        assert_ok(mvstm_omap_first(tx, *state, &cursor));
        assert_ok(mvstm_atomic_on(tx, MVSTM_SERIALIZABLE, step_forward, &cursor));
        commit_toggle(*state, 1);
        assert_int_equal(finish_as_writer(tx), MVSTM_CONFLICT);
        commit_toggle(*state, 1);
    }
}

static void first_depends_on_its_own_end_alone(void **state)
{
    const uint64_t changed[] = {0, 5000, 0};
    mvstm_cursor cursor;

    fill(*state, 100, STRIDE);
    for (size_t i = 0; i < COUNT_OF(changed); i++) {
        mvstm_tx *tx = open_transaction(MVSTM_SERIALIZABLE);

        assert_ok(mvstm_omap_first(tx, *state, &cursor));
        commit_toggle(*state, changed[i]);
        assert_int_equal(finish_as_writer(tx), changed[i] == 0 ? MVSTM_CONFLICT : MVSTM_OK);
    }
}

static void step_at_read_committed_sees_the_newest_commit(void **state)
{
    mvstm_cursor cursor;

    fill(*state, 3, STRIDE);
    mvstm_tx *tx = open_transaction(MVSTM_READ_COMMITTED);
    assert_ok(mvstm_omap_first(tx, *state, &cursor));
    commit_toggle(*state, 0);
    commit_toggle(*state, 1);
    assert_ok(mvstm_omap_next(tx, &cursor));
    assert_int_equal(cursor.value, 1);
    assert_ok(commit_and_free(tx));
}

static int remove_visited(mvstm_tx *tx, const void *key, size_t len, mvstm_word value, void *map)
{
    (void)value;
    return mvstm_omap_remove(tx, map, key, len);
}

static void reverse_visitor_may_empty_the_map(void **state)
{
    fill(*state, 1000, 1);
    mvstm_tx *tx = open_transaction(MVSTM_SERIALIZABLE);
    assert_ok(mvstm_omap_range_reverse(tx, *state, NULL, 0, NULL, 0, remove_visited, *state));
    assert_ok(commit_and_free(tx));
    assert_int_equal(audit(*state).keys, 0);
}

static void signed_keys_sort_as_their_numbers(void **state)
{
    const int64_t numbers[] = {INT64_MIN, -256, -1, 0, 1, 255, 256, INT64_MAX};
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);
    mvstm_cursor cursor;
    size_t seen = 0;

    for (size_t i = 0; i < COUNT_OF(numbers); i++)
        assert_ok(mvstm_omap_put(tx, *state, MVSTM_INT_KEY(numbers[i * 3 % COUNT_OF(numbers)]), 0));
    for (int result = mvstm_omap_first(tx, *state, &cursor); result == MVSTM_OK;
         result = mvstm_omap_next(tx, &cursor))
        assert_int_equal((mvstm_key_to_int)(cursor.key), numbers[seen++]);
    assert_int_equal(seen, COUNT_OF(numbers));
    assert_memory_equal((mvstm_uint_key)(0x0102).bytes, "\0\0\0\0\0\0\1\2", 8);
    assert_ok(commit_and_free(tx));
}

static void empty_key_and_bad_cursors(void **state)
{
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);
    mvstm_cursor cursor = {0};

    assert_int_equal(mvstm_omap_next(tx, &cursor), MVSTM_EINVAL);
    assert_int_equal(mvstm_omap_previous(tx, NULL), MVSTM_EINVAL);
    assert_int_equal(mvstm_omap_first(tx, NULL, &cursor), MVSTM_EINVAL);
    assert_int_equal(mvstm_omap_floor(tx, *state, NULL, 1, &cursor), MVSTM_EINVAL);
    assert_ok(mvstm_omap_put(tx, *state, "a", 1, 1));
    assert_int_equal(mvstm_omap_floor(tx, *state, NULL, 0, &cursor), MVSTM_NOTFOUND);
    assert_ok(mvstm_omap_put(tx, *state, NULL, 0, 2));
    assert_ok(mvstm_omap_floor(tx, *state, NULL, 0, &cursor));
    assert_int_equal(cursor.len, 0);
    assert_int_equal(mvstm_omap_previous(tx, &cursor), MVSTM_NOTFOUND);
    assert_ok(mvstm_omap_next(tx, &cursor));
    assert_int_equal(cursor.value, 1);
    assert_ok(mvstm_commit(tx));
    assert_int_equal(mvstm_omap_previous(tx, &cursor), MVSTM_EINVAL);
    mvstm_tx_free(tx);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        MAP_TEST(cursors_and_reverse_walks_match_an_array),
        MAP_TEST(key_added_in_any_gap_that_was_crossed_is_no_phantom),
        MAP_TEST(serializable_inner_body_has_its_step_of_an_outer_cursor_ensured),
        MAP_TEST(first_depends_on_its_own_end_alone),
        MAP_TEST(step_at_read_committed_sees_the_newest_commit),
        MAP_TEST(reverse_visitor_may_empty_the_map),
        MAP_TEST(signed_keys_sort_as_their_numbers),
        MAP_TEST(empty_key_and_bad_cursors),
    };
    tolerate_warnings();
    return RUN_TESTS(tests);
}
