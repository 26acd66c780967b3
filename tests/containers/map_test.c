/* The hash map's calls, one transaction at a time. */
#include <stdlib.h>
#include <string.h>

#include "containers/map_support.h"

static const unsigned levels[] = {MVSTM_SNAPSHOT, MVSTM_SERIALIZABLE, MVSTM_READ_COMMITTED,
                                  MVSTM_READ_UNCOMMITTED};

static void every_word_is_a_value(void **state)
{
    const mvstm_word values[] = {0, 1, 0, UINT64_MAX, UINT64_C(1) << 63, 0};

    for (size_t i = 0; i < COUNT_OF(values); i++) {
        commit_put(*state, 1, values[i]);
        reap(*state);
        assert_int_equal(committed(*state, 1), values[i]);
    }
    commit_put(*state, 1, 5);
    commit_drop(*state, 1);
    assert_int_equal(committed(*state, 1), ABSENT);
}

static void keys_are_any_bytes_and_are_copied(void **state)
{
    const size_t lengths[] = {0,  1,   2,   3,   8,   16,  17,    62,     63,
                              64, 127, 128, 129, 240, 241, 70000, 5 << 20};
    const size_t longest = lengths[COUNT_OF(lengths) - 1];
    char *key = calloc(1, longest);
    mvstm_tx *tx = begin_own(MVSTM_SNAPSHOT);
    mvstm_word value = ABSENT;

    for (size_t i = 0; i < COUNT_OF(lengths); i++)
        assert_ok(mvstm_map_put(tx, *state, key, lengths[i], lengths[i]));
    key[longest - 1] = 1;
    assert_int_equal(mvstm_map_get(tx, *state, key, longest, NULL), MVSTM_NOTFOUND);
    assert_ok(mvstm_commit(tx));
    free(key);

    key = calloc(1, longest);
    begin_own(MVSTM_READ_ONLY);
    for (size_t i = 0; i < COUNT_OF(lengths); i++) {
        assert_ok(mvstm_map_get(tx, *state, key, lengths[i], &value));
        assert_int_equal(value, lengths[i]);
    }
    assert_ok(mvstm_map_get(tx, *state, NULL, 0, NULL));
    free(key);
}

static int misuse_reports;

static void expect_misuse(const mvstm_check_report *report, void *arg)
{
    (void)report;
    (void)arg;
    misuse_reports++;
}

static void bad_calls_are_refused(void **state)
{
    mvstm_tx *tx = mvstm_self();

    mvstm_check_set_handler(expect_misuse, NULL);
    mvstm_map_free(NULL);
    assert_int_equal(mvstm_map_get(NULL, *state, "k", 1, NULL), MVSTM_EINVAL);
    assert_int_equal(mvstm_map_get(tx, *state, "k", 1, NULL), MVSTM_EINVAL);
    assert_int_equal(put(NULL, *state, 1, 1), MVSTM_EINVAL);
    assert_int_equal(drop(tx, *state, 1), MVSTM_EINVAL);
    assert_int_equal(mvstm_map_ensure(tx, *state, "k", 1), MVSTM_EINVAL);
    assert_int_equal(mvstm_map_each(tx, *state, add_to_census, NULL), MVSTM_EINVAL);

    begin_own(MVSTM_SNAPSHOT);
    assert_int_equal(mvstm_map_get(tx, NULL, "k", 1, NULL), MVSTM_EINVAL);
    assert_int_equal(mvstm_map_get(tx, *state, NULL, 1, NULL), MVSTM_EINVAL);
    assert_int_equal(mvstm_map_each(tx, *state, NULL, NULL), MVSTM_EINVAL);
    assert_ok(put(tx, *state, 1, 1));
    assert_int_equal(mvstm_map_put(tx, *state, "k", (size_t)1 << 32, 1), MVSTM_EINVAL);
    assert_int_equal(mvstm_commit(tx), MVSTM_EINVAL);
    assert_int_equal(committed(*state, 1), ABSENT);
    assert_int_equal(mvstm_map_ensure(begin_own(MVSTM_SNAPSHOT), NULL, "k", 1), MVSTM_EINVAL);
    assert_int_equal(mvstm_commit(tx), MVSTM_EINVAL);

    assert_ok(put(begin_own(MVSTM_SNAPSHOT), *state, 2, 1));
    assert_ok(mvstm_commit(tx));
    assert_int_equal(put(begin_own(MVSTM_READ_ONLY), *state, 1, 1), MVSTM_EINVAL);
    assert_int_equal(drop(tx, *state, 2), MVSTM_EINVAL);
    assert_int_equal(mvstm_commit(tx), MVSTM_EINVAL);
    assert_true(mvstm_check_verdict(NULL) == MVSTM_CHECK_OFF || misuse_reports > 0);
}

static void misses_and_housekeeping_are_no_commits(void **state)
{
    commit_put(*state, 1, 1);
    commit_drop(*state, 1);

    const uint64_t clock = stats_now().clock;
    mvstm_tx *tx = begin_own(MVSTM_SERIALIZABLE);
    assert_int_equal(drop(tx, *state, 1), MVSTM_NOTFOUND);
    assert_int_equal(get(tx, *state, 2), ABSENT);
    assert_ok(mvstm_commit(tx));
    reap(*state);
    AWAIT(entries_of(*state) == 0);
    assert_int_equal(stats_now().clock, clock);
}

static int change_and_fail(mvstm_tx *tx, void *map)
{
    assert_ok(put(tx, map, 1, 0));
    assert_ok(drop(tx, map, 2));
    assert_ok(put(tx, map, 3, 30));
    return 1;
}

static void failed_inner_body_is_undone_alone(void **state)
{
    commit_put(*state, 2, 20);
    mvstm_tx *tx = begin_own(MVSTM_SNAPSHOT);
    assert_ok(put(tx, *state, 1, 10));
    assert_int_equal(mvstm_atomic(MVSTM_SNAPSHOT, change_and_fail, *state), 1);
    assert_ok(mvstm_commit(tx));
    assert_int_equal(committed(*state, 1), 10);
    assert_int_equal(committed(*state, 2), 20);
    assert_int_equal(committed(*state, 3), ABSENT);
}

enum {
    MODEL_KEYS = 600
};

static int compare_with_model(mvstm_tx *tx, const void *key, size_t len, mvstm_word value,
                              void *arg)
{
    mvstm_word *unvisited = arg;
    uint64_t number;

    (void)tx;
    assert_int_equal(len, sizeof number);
    memcpy(&number, key, sizeof number);
    assert_int_equal(value, unvisited[number]);
    unvisited[number] = ABSENT;
    return MVSTM_OK;
}

static void assert_walk_gives(mvstm_tx *tx, mvstm_map *map, const mvstm_word *model)
{
    mvstm_word unvisited[MODEL_KEYS];

    memcpy(unvisited, model, sizeof unvisited);
    assert_ok(mvstm_map_each(tx, map, compare_with_model, unvisited));
    assert_int_equal(size_of(tx, map), take_census(tx, map).count);
    for (size_t key = 0; key < MODEL_KEYS; key++)
        assert_int_equal(unvisited[key], ABSENT);
}

static void random_call(struct rng *rng, mvstm_tx *tx, mvstm_map *map, mvstm_word *model)
{
    const uint64_t key = rng_below(rng, rng_one_in(rng, 2) ? 4 : MODEL_KEYS);

    if (rng_one_in(rng, 200)) {
        assert_walk_gives(tx, map, model);
    } else if (rng_one_in(rng, 3)) {
        model[key] = rng_below(rng, 3);
        assert_ok(put(tx, map, key, model[key]));
    } else if (rng_one_in(rng, 2)) {
        assert_int_equal(drop(tx, map, key), model[key] == ABSENT ? MVSTM_NOTFOUND : MVSTM_OK);
        model[key] = ABSENT;
    } else {
        assert_int_equal(get(tx, map, key), model[key]);
    }
}

static void random_transactions_match_an_array(void **state)
{
    struct rng rng = rng_new(0);
    struct {
        mvstm_word values[MODEL_KEYS];
    } model, draft, old;

    for (size_t key = 0; key < MODEL_KEYS; key++)
        model.values[key] = ABSENT;
    old = model;
    mvstm_tx *reader = open_transaction(MVSTM_READ_ONLY);

    for (size_t round = scaled(20000); round > 0; round--) {
        mvstm_tx *tx = begin_own(levels[rng_below(&rng, COUNT_OF(levels))]);
        draft = model;
        for (uint64_t calls = rng_below(&rng, 12); calls > 0; calls--)
            random_call(&rng, tx, *state, draft.values);
        if (rng_one_in(&rng, 4)) {
            mvstm_abort(tx);
        } else {
            assert_ok(mvstm_commit(tx));
            model = draft;
        }
        if (rng_one_in(&rng, 50))
            reap(*state);
        if (rng_one_in(&rng, 100)) {
            assert_walk_gives(reader, *state, old.values);
            assert_ok(commit_and_free(reader));
            reader = open_transaction(rng_one_in(&rng, 2) ? MVSTM_READ_ONLY : MVSTM_SERIALIZABLE);
            old = model;
        }
    }
    mvstm_tx_free(reader);
}

static int stop_at_once(mvstm_tx *tx, const void *key, size_t len, mvstm_word value, void *census)
{
    add_to_census(tx, key, len, value, census);
    return 7;
}

static void visitor_result_stops_the_walk(void **state)
{
    struct census census = {0, 0};

    commit_put(*state, 1, 1);
    commit_put(*state, 2, 1);
    assert_int_equal(mvstm_map_each(begin_own(MVSTM_SNAPSHOT), *state, stop_at_once, &census), 7);
    assert_int_equal(census.count, 1);
    assert_ok(mvstm_commit(mvstm_self()));
}

static int note_order(mvstm_tx *tx, const void *key, size_t len, mvstm_word value, void *digest)
{
    (void)tx, (void)key, (void)len;
    *(uint64_t *)digest = *(uint64_t *)digest * 1000003 + value;
    return MVSTM_OK;
}

static void walks_of_one_snapshot_agree_in_order_whatever_is_rebuilt(void **state)
{
    uint64_t digests[2] = {0, 0};

    for (uint64_t key = 0; key < 5000; key++)
        commit_put(*state, key, key);
    mvstm_tx *reader = open_transaction(MVSTM_READ_ONLY);
    assert_ok(mvstm_map_each(reader, *state, note_order, &digests[0]));
    for (uint64_t key = 0; key < 5000; key += 2) {
        commit_drop(*state, key);
        commit_put(*state, key % 3 ? 5000 + key : key / 2, 0);
    }
    reap(*state);
    assert_ok(mvstm_map_each(reader, *state, note_order, &digests[1]));
    assert_int_equal(digests[0], digests[1]);
    assert_ok(commit_and_free(reader));
}

static int copy_key(mvstm_tx *tx, const void *key, size_t len, mvstm_word value, void *copy)
{
    (void)tx, (void)value;
    memcpy(copy, key, len);
    return REFUSED;
}

static void taking_any_key_drains_the_map_and_leaves_walks_whole(void **state)
{
    const size_t count = 3000;
    uint64_t key;

    for (key = 0; key < count; key++)
        commit_put(*state, key, key);
    for (size_t left = count; left > 0; left--) {
        mvstm_tx *tx = begin_own(levels[left % COUNT_OF(levels)]);
        assert_int_equal(mvstm_map_each(tx, *state, copy_key, &key), REFUSED);
        assert_ok(drop(tx, *state, key));
        /* It may land behind the place from which walks now start. */
        if (left % 100 == 0) {
            assert_ok(put(tx, *state, count + left, 1));
            assert_int_equal(take_census(tx, *state).count, left);
            assert_ok(drop(tx, *state, count + left));
        }
        assert_ok(mvstm_commit(tx));
    }
    assert_ok(mvstm_map_each(begin_own(MVSTM_READ_ONLY), *state, copy_key, &key));
}

static int remove_visited(mvstm_tx *tx, const void *key, size_t len, mvstm_word value, void *map)
{
    (void)value;
    return mvstm_map_remove(tx, map, key, len);
}

static void visitor_may_empty_the_map(void **state)
{
    for (uint64_t key = 0; key < 500; key++)
        commit_put(*state, key, key);
    assert_ok(mvstm_map_each(begin_own(MVSTM_SERIALIZABLE), *state, remove_visited, *state));
    assert_ok(mvstm_commit(mvstm_self()));
    assert_int_equal(take_census(begin_own(MVSTM_READ_ONLY), *state).count, 0);
}

static int try_to_commit(mvstm_tx *tx, const void *key, size_t len, mvstm_word value, void *arg)
{
    (void)key;
    (void)len;
    (void)value;
    (void)arg;
    return mvstm_commit(tx);
}

static void visitor_may_not_end_the_transaction(void **state)
{
    mvstm_check_set_handler(expect_misuse, NULL);
    commit_put(*state, 1, 1);
    mvstm_tx *tx = begin_own(MVSTM_SNAPSHOT);
    assert_int_equal(mvstm_map_each(tx, *state, try_to_commit, NULL), MVSTM_EINVAL);
    assert_int_equal(mvstm_commit(tx), MVSTM_EINVAL);
    assert_int_equal(committed(*state, 1), 1);
}

static void free_map_hook(void *map)
{
    mvstm_map_free(map);
}

static void map_may_be_freed_by_a_commit_hook(void **state)
{
    mvstm_map *map = mvstm_map_new();
    mvstm_tx *tx = begin_own(MVSTM_SERIALIZABLE);

    assert_ok(put(tx, map, 1, 1));
    assert_int_equal(get(tx, map, 2), ABSENT);
    assert_ok(put(tx, *state, 1, 2));
    assert_ok(mvstm_on_commit(tx, free_map_hook, map));
    assert_ok(mvstm_commit(tx));
    reap(*state);
    AWAIT(stats_now().retired_hooks == 0);
    assert_int_equal(committed(*state, 1), 2);
}

static void removing_an_absent_key_does_not_spoil_a_read_only_transaction(void **state)
{
    mvstm_tx *tx = begin_own(MVSTM_READ_ONLY);

    assert_int_equal(mvstm_map_remove(tx, *state, "absent", 6), MVSTM_NOTFOUND);
    assert_ok(mvstm_commit(tx));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        MAP_TEST(every_word_is_a_value),
        MAP_TEST(keys_are_any_bytes_and_are_copied),
        MAP_TEST(bad_calls_are_refused),
        MAP_TEST(misses_and_housekeeping_are_no_commits),
        MAP_TEST(failed_inner_body_is_undone_alone),
        MAP_TEST(random_transactions_match_an_array),
        MAP_TEST(visitor_result_stops_the_walk),
        MAP_TEST(walks_of_one_snapshot_agree_in_order_whatever_is_rebuilt),
        MAP_TEST(taking_any_key_drains_the_map_and_leaves_walks_whole),
        MAP_TEST(visitor_may_empty_the_map),
        MAP_TEST(visitor_may_not_end_the_transaction),
        MAP_TEST(map_may_be_freed_by_a_commit_hook),
        MAP_TEST(removing_an_absent_key_does_not_spoil_a_read_only_transaction),
    };
    guard_against_hangs();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
