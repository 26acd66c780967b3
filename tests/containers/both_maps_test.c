/* What the two maps have in common: size, clear, and the calls that give an old value. */
#include "containers/either_map.h"

enum {
    KEY = 500,
    KEYS = 1000, /* enough that 0 and the last are far apart in a tree */
    UNTOUCHED = 77
};

static int make_hashed(void **state)
{
    static struct either map;
    map.hashed = mvstm_map_new();
    *state = &map;
    return !map.hashed;
}

static int make_ordered(void **state)
{
    static struct either map;
    map.ordered = mvstm_omap_new();
    *state = &map;
    return !map.ordered;
}

static int free_either(void **state)
{
    const struct either *map = *state;

    mvstm_map_free(map->hashed);
    mvstm_omap_free(map->ordered);
    return 0;
}

static int put_if_absent(mvstm_tx *tx, const struct either *map, mvstm_word value, mvstm_word *old)
{
    return EITHER(put_if_absent, tx, map, MVSTM_UINT_KEY(KEY), value, old);
}

static int exchange(mvstm_tx *tx, const struct either *map, mvstm_word value, mvstm_word *old)
{
    int was_present = -1;

    assert_ok(EITHER(exchange, tx, map, MVSTM_UINT_KEY(KEY), value, old, &was_present));
    return was_present;
}

static int take(mvstm_tx *tx, const struct either *map, mvstm_word *old)
{
    return EITHER(take, tx, map, MVSTM_UINT_KEY(KEY), old);
}

static void calls_give_the_old_value_or_leave_it_alone(void **state)
{
    for (size_t i = 0; i < LEVEL_COUNT; i++) {
        mvstm_tx *tx = open_transaction(every_level[i]);
        mvstm_word old = UNTOUCHED;

        assert_int_equal(take(tx, *state, &old), MVSTM_NOTFOUND);
        assert_ok(put_if_absent(tx, *state, 0, &old));
        assert_int_equal(old, UNTOUCHED);
        assert_int_equal(put_if_absent(tx, *state, 1, &old), MVSTM_EXISTS);
        assert_int_equal(old, 0);
        assert_int_equal(exchange(tx, *state, 2, NULL), 1);
        assert_int_equal(size_of(tx, *state), 1);
        assert_ok(take(tx, *state, &old));
        assert_int_equal(old, 2);
        assert_int_equal(exchange(tx, *state, 3, &old), 0);
        assert_int_equal(old, 2);
        assert_int_equal(exchange(tx, *state, 4, &old), 1);
        assert_int_equal(old, 3);
        assert_ok(take(tx, *state, NULL));
        assert_int_equal(size_of(tx, *state), 0);
        assert_ok(commit_and_free(tx));
    }
}

static void pointers_are_values(void **state)
{
    const struct either *map = *state;
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);
    void *pointer = &pointer;

    assert_int_equal(EITHER(get_ptr, tx, map, "k", 1, &pointer), MVSTM_NOTFOUND);
    assert_ptr_equal(pointer, &pointer);
    assert_ok(EITHER(put_ptr, tx, map, "k", 1, map));
    assert_ok(EITHER(get_ptr, tx, map, "k", 1, NULL));
    assert_ok(EITHER(get_ptr, tx, map, "k", 1, &pointer));
    assert_ptr_equal(pointer, map);
    assert_ok(commit_and_free(tx));
}

/* Inserts the key, replaces its value, or removes it. */
static void change(mvstm_tx *tx, const struct either *map, size_t step)
{
    if (step == 0)
        assert_ok(put_if_absent(tx, map, 1, NULL));
    else if (step == 1)
        assert_int_equal(exchange(tx, map, 2, NULL), 1);
    else
        assert_ok(take(tx, map, NULL));
}

static void only_one_of_two_gets_the_old_value_at_every_level(void **state)
{
    for (size_t i = 0; i < (size_t)3 * LEVEL_COUNT; i++) {
        mvstm_tx *winner = open_transaction(every_level[i / 3]);
        mvstm_tx *loser = open_transaction(every_level[i / 3]);

        change(winner, *state, i % 3);
        change(loser, *state, i % 3);
        assert_ok(commit_and_free(winner));
        assert_int_equal(commit_and_free(loser), MVSTM_CONFLICT);
    }
}

static void size_makes_no_two_writers_conflict(void **state)
{
    const struct either *map = *state;

    fill(map, 0, KEYS);
    for (unsigned i = 0; i < LEVELS; i++) {
        mvstm_tx *remover = open_transaction(level_at(i));
        mvstm_tx *inserter = open_transaction(level_at(i));

        assert_ok(EITHER(remove, remover, map, MVSTM_UINT_KEY(i)));
        assert_ok(put(inserter, map, KEYS + i, 1));
        if (level_at(i) != MVSTM_SERIALIZABLE) {
            assert_int_equal(size_of(remover, map), KEYS - 1);
            assert_int_equal(size_of(inserter, map), KEYS + 1);
        }
        assert_ok(commit_and_free(remover));
        assert_ok(commit_and_free(inserter));
    }
}

static void serializable_size_conflicts_with_an_insertion_and_not_an_update(void **state)
{
    fill(*state, 0, KEYS);
    for (uint64_t key = KEYS - 1; key <= KEYS; key++) {
        mvstm_tx *tx = open_transaction(MVSTM_SERIALIZABLE);

        assert_int_equal(size_of(tx, *state), KEYS);
        fill(*state, key, key + 1);
        assert_int_equal(size_of(tx, *state), KEYS);
        assert_int_equal(finish_as_writer(tx), key < KEYS ? MVSTM_OK : MVSTM_CONFLICT);
    }
}

static int await_size(mvstm_tx *tx, void *map)
{
    return size_of(tx, map) != 0 ? MVSTM_OK : MVSTM_RETRY;
}

static void sleep_until_filled(size_t index, void *map)
{
    REQUIRE(mvstm_atomic(index == 0 ? MVSTM_READ_ONLY : level_at(index), await_size, map) ==
            MVSTM_OK);
}

static void retry_wakes_when_the_size_changes(void **state)
{
    struct team *team = team_start(LEVELS + 1, sleep_until_filled, *state);

    AWAIT(sleeping_handles() == LEVELS + 1);
    fill(*state, 0, 1);
    team_join(team);
}

static int clear_and_fail(mvstm_tx *tx, void *map)
{
    assert_ok(clear(tx, map));
    assert_int_equal(size_of(tx, map), 0);
    return REFUSED;
}

static void clear_removes_every_key_unless_it_is_undone(void **state)
{
    const struct either *map = *state;

    for (size_t i = 0; i < LEVEL_COUNT; i++) {
        fill(map, 0, KEYS);
        mvstm_tx *older = open_transaction(MVSTM_READ_ONLY);
        mvstm_tx *tx = open_transaction(every_level[i]);

        assert_ok(put(tx, map, KEYS, 1));
        assert_int_equal(mvstm_atomic_on(tx, every_level[i], clear_and_fail, *state), REFUSED);
        assert_int_equal(size_of(tx, map), KEYS + 1);
        assert_ok(clear(tx, map));
        assert_ok(commit_and_free(tx));

        tx = open_transaction(MVSTM_READ_ONLY);
        assert_int_equal(size_of(tx, map), 0);
        for (uint64_t key = 0; key < KEYS; key++) {
            assert_int_equal(EITHER(get, tx, map, MVSTM_UINT_KEY(key), NULL), MVSTM_NOTFOUND);
            assert_ok(EITHER(get, older, map, MVSTM_UINT_KEY(key), NULL));
        }
        assert_ok(commit_and_free(tx));
        assert_ok(commit_and_free(older));
    }
}

static void serializable_clear_conflicts_with_an_insertion(void **state)
{
    for (uint64_t key = 0; key < 2; key++) {
        mvstm_tx *tx = open_transaction(MVSTM_SERIALIZABLE);

        assert_ok(clear(tx, *state));
        fill(*state, key, key + 1);
        assert_int_equal(finish_as_writer(tx), MVSTM_CONFLICT);
    }
}

static void bad_calls_are_refused(void **state)
{
    const struct either *map = *state;
    mvstm_tx *tx = new_handle();
    size_t size;

    assert_int_equal(EITHER(size, tx, map, &size), MVSTM_EINVAL);
    assert_int_equal(clear(tx, map), MVSTM_EINVAL);
    assert_ok(mvstm_begin(tx, MVSTM_READ_ONLY));
    assert_int_equal(EITHER(size, tx, map, NULL), MVSTM_EINVAL);
    assert_int_equal(mvstm_map_size(tx, NULL, &size), MVSTM_EINVAL);
    assert_int_equal(put_if_absent(tx, map, 1, NULL), MVSTM_EINVAL);
    assert_int_equal(commit_and_free(tx), MVSTM_EINVAL);
}

#define ON_BOTH(test)                                                                              \
    cmocka_unit_test_setup_teardown(test, make_hashed, free_either),                               \
        cmocka_unit_test_setup_teardown(test, make_ordered, free_either)

int main(void)
{
    const struct CMUnitTest tests[] = {
        ON_BOTH(calls_give_the_old_value_or_leave_it_alone),
        ON_BOTH(pointers_are_values),
        ON_BOTH(only_one_of_two_gets_the_old_value_at_every_level),
        ON_BOTH(size_makes_no_two_writers_conflict),
        ON_BOTH(serializable_size_conflicts_with_an_insertion_and_not_an_update),
        ON_BOTH(retry_wakes_when_the_size_changes),
        ON_BOTH(clear_removes_every_key_unless_it_is_undone),
        ON_BOTH(serializable_clear_conflicts_with_an_insertion),
        ON_BOTH(bad_calls_are_refused),
    };
    tolerate_warnings();
    return RUN_TESTS(tests);
}
