/* Each key of a hash map behaves as one var: what conflicts, what is seen, and what wakes. */
#include "containers/map_support.h"

enum {
    KEY = 1,
    OTHER_KEY = 2,
    MANY = 3000
};

static void two_inserts_of_one_key_conflict(void **state)
{
    mvstm_tx *loser = open_transaction(MVSTM_SNAPSHOT);
    assert_ok(put(loser, *state, KEY, 0));
    commit_put(*state, KEY, 2);
    assert_int_equal(commit_and_free(loser), MVSTM_CONFLICT);
    assert_int_equal(committed(*state, KEY), 2);
}

static void put_conflicts_with_an_insert_that_was_removed_again(void **state)
{
    mvstm_tx *loser = open_transaction(MVSTM_SNAPSHOT);
    commit_put(*state, OTHER_KEY, 1); /* so that the entry is born after the snapshot */
    commit_put(*state, KEY, 1);
    commit_drop(*state, KEY);
    reap(*state);
    assert_ok(put(loser, *state, KEY, 2));
    assert_int_equal(commit_and_free(loser), MVSTM_CONFLICT);
}

static void put_and_remove_conflict_either_way(void **state)
{
    commit_put(*state, KEY, 1);
    mvstm_tx *remover = open_transaction(MVSTM_SNAPSHOT);
    assert_ok(drop(remover, *state, KEY));
    commit_put(*state, KEY, 1);
    assert_int_equal(commit_and_free(remover), MVSTM_CONFLICT);

    mvstm_tx *putter = open_transaction(MVSTM_SNAPSHOT);
    assert_ok(put(putter, *state, KEY, 3));
    commit_drop(*state, KEY);
    reap(*state);
    assert_int_equal(commit_and_free(putter), MVSTM_CONFLICT);
}

static void different_keys_never_conflict_while_the_map_grows_and_empties(void **state)
{
    commit_put(*state, KEY, 1);
    mvstm_tx *tx = open_transaction(MVSTM_SERIALIZABLE);
    assert_ok(drop(tx, *state, KEY));
    assert_ok(put(tx, *state, OTHER_KEY, 2));
    assert_int_equal(get(tx, *state, 0), ABSENT);
    for (uint64_t key = 10; key < MANY; key++)
        commit_put(*state, key, key);
    for (uint64_t key = 10; key < MANY; key++)
        commit_drop(*state, key);
    reap(*state);
    assert_ok(commit_and_free(tx));
}

/* The result of a transaction that misses KEY, sees it come and go, and writes another. */
static int commit_after_stale_miss(mvstm_map *map, unsigned level, bool by_remove)
{
    mvstm_tx *tx = open_transaction(level);

    if (by_remove)
        assert_int_equal(drop(tx, map, KEY), MVSTM_NOTFOUND);
    else
        assert_int_equal(get(tx, map, KEY), ABSENT);
    reap(map);
    commit_put(map, KEY, 1);
    commit_drop(map, KEY);
    reap(map);
    assert_ok(put(tx, map, OTHER_KEY, 1));
    return commit_and_free(tx);
}

static void miss_is_a_read_that_only_serializable_validates(void **state)
{
    for (int by_remove = 0; by_remove <= 1; by_remove++) {
        assert_int_equal(commit_after_stale_miss(*state, MVSTM_SERIALIZABLE, by_remove),
                         MVSTM_CONFLICT);
        assert_ok(commit_after_stale_miss(*state, MVSTM_SNAPSHOT, by_remove));
        assert_ok(commit_after_stale_miss(*state, MVSTM_READ_COMMITTED, by_remove));
    }
}

static void toggle(mvstm_map *map, uint64_t key)
{
    if (committed(map, key) == ABSENT)
        commit_put(map, key, 1);
    else
        commit_drop(map, key);
    reap(map);
}

/* The result of a transaction that ensures KEY between two runs of changes to `changed`. */
static int commit_after_ensure(mvstm_map *map, unsigned level, uint64_t changed, unsigned before,
                               unsigned after)
{
    mvstm_tx *tx = open_transaction(level);

    for (unsigned i = 0; i < before; i++)
        toggle(map, changed);
    assert_ok(mvstm_map_ensure(tx, map, &(uint64_t){KEY}, sizeof(uint64_t)));
    reap(map);
    for (unsigned i = 0; i < after; i++)
        toggle(map, changed);
    return commit_and_free(tx);
}

static void ensured_key_conflicts_exactly_if_it_has_changed_since_begin(void **state)
{
    for (unsigned starts_present = 0; starts_present <= 1; starts_present++) {
        for (unsigned i = 0; i < LEVELS * 3 * 3; i++) {
            const unsigned before = i / LEVELS % 3;
            const unsigned after = i / LEVELS / 3;

            if ((committed(*state, KEY) != ABSENT) != starts_present)
                toggle(*state, KEY);
            assert_ok(commit_after_ensure(*state, level_at(i), OTHER_KEY, before, after));
            assert_int_equal(commit_after_ensure(*state, level_at(i), KEY, before, after),
                             before + after == 0 ? MVSTM_OK : MVSTM_CONFLICT);
            assert_ok(commit_after_ensure(*state, MVSTM_READ_ONLY, KEY, before, after));
        }
    }
}

static int miss_key(mvstm_tx *tx, void *map)
{
    return get(tx, map, KEY) == ABSENT ? MVSTM_OK : 1;
}

static int walk(mvstm_tx *tx, void *map)
{
    take_census(tx, map);
    return MVSTM_OK;
}

static void insert_elsewhere(mvstm_map *map, uint64_t key)
{
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);
    assert_ok(put(tx, map, key, 1));
    assert_ok(commit_and_free(tx));
}

static void serializable_inner_body_has_its_misses_and_walks_ensured(void **state)
{
    mvstm_body *const bodies[] = {miss_key, walk};

    for (size_t i = 0; i < COUNT_OF(bodies); i++) {
        mvstm_tx *tx = begin_own(MVSTM_SNAPSHOT);
        assert_ok(mvstm_atomic(MVSTM_SERIALIZABLE, bodies[i], *state));
        insert_elsewhere(*state, KEY);
        assert_int_equal(mvstm_commit(tx), MVSTM_CONFLICT);
        commit_drop(*state, KEY);
    }
}

static void old_snapshot_keeps_its_keys(void **state)
{
    commit_put(*state, KEY, 0);
    mvstm_tx *reader = open_transaction(MVSTM_READ_ONLY);
    for (int round = 0; round < 3; round++) {
        commit_drop(*state, KEY);
        reap(*state);
        commit_put(*state, KEY, 5);
    }
    commit_put(*state, OTHER_KEY, 6);
    assert_int_equal(get(reader, *state, KEY), 0);
    assert_int_equal(get(reader, *state, OTHER_KEY), ABSENT);
    assert_int_equal(take_census(reader, *state).count, 1);
    assert_ok(commit_and_free(reader));
}

static void put_range(mvstm_tx *tx, mvstm_map *map, uint64_t first, uint64_t end)
{
    for (uint64_t key = first; key < end; key++)
        assert_ok(put(tx, map, key, 1));
}

/* The late writer's log has old values for the snapshot, at addresses that become new entries. */
static void old_snapshot_sees_no_key_in_memory_that_was_written_after_its_death(void **state)
{
    const uint64_t keys = 1100;
    const uint64_t doomed_keys = 200;
    mvstm_map *doomed = mvstm_map_new();

    put_range(begin_own(MVSTM_SNAPSHOT), *state, 0, keys);
    put_range(mvstm_self(), doomed, 0, doomed_keys);
    assert_ok(mvstm_commit(mvstm_self()));
    mvstm_tx *late = open_transaction(MVSTM_SNAPSHOT);
    put_range(late, doomed, 0, doomed_keys);
    assert_ok(mvstm_map_destroy(begin_own(MVSTM_SNAPSHOT), doomed));
    assert_ok(mvstm_commit(mvstm_self()));

    mvstm_tx *reader = open_transaction(MVSTM_READ_ONLY);
    assert_ok(mvstm_commit(late));
    /* At once, so that the janitor leaves its log alone. */
    assert_ok(mvstm_begin(late, MVSTM_SNAPSHOT));
    AWAIT(stats_now().retired_hooks == 0);
    put_range(late, *state, keys, keys + 3 * doomed_keys);
    assert_ok(mvstm_commit(late));
    assert_int_equal(take_census(reader, *state).count, keys);
    for (uint64_t key = keys; key < keys + 3 * doomed_keys; key++)
        assert_int_equal(get(reader, *state, key), ABSENT);
    mvstm_tx_free(reader);
    mvstm_tx_free(late);
}

static void read_committed_follows_the_key_through_its_lives(void **state)
{
    mvstm_tx *reader = open_transaction(MVSTM_READ_COMMITTED | MVSTM_READ_ONLY);
    for (mvstm_word value = 0; value < 3; value++) {
        assert_int_equal(get(reader, *state, KEY), ABSENT);
        commit_put(*state, KEY, value);
        assert_int_equal(get(reader, *state, KEY), value);
        commit_drop(*state, KEY);
        reap(*state);
    }
    assert_ok(commit_and_free(reader));
}

static void read_committed_put_brings_back_a_key_removed_meanwhile(void **state)
{
    for (mvstm_word value = 0; value < 2; value++) {
        commit_put(*state, KEY, 9);
        mvstm_tx *writer = open_transaction(MVSTM_READ_COMMITTED);
        assert_ok(put(writer, *state, KEY, value));
        commit_drop(*state, KEY);
        reap(*state);

        mvstm_tx *walker = open_transaction(MVSTM_SERIALIZABLE);
        assert_int_equal(take_census(walker, *state).count, 0);
        assert_ok(put(walker, *state, OTHER_KEY, 1));
        assert_ok(commit_and_free(writer));
        assert_int_equal(commit_and_free(walker), MVSTM_CONFLICT);
        assert_int_equal(committed(*state, KEY), value);
    }
}

static int stop_at_first(mvstm_tx *tx, const void *key, size_t len, mvstm_word value, void *first)
{
    (void)tx, (void)value;
    memcpy(first, key, len);
    return REFUSED;
}

static void update_at_any_level_spares_those_that_did_not_read_the_key(void **state)
{
    commit_put(*state, KEY, 1);
    commit_put(*state, OTHER_KEY, 1);
    for (unsigned i = 0; i < LEVEL_COUNT; i++) {
        mvstm_tx *walker = open_transaction(MVSTM_SERIALIZABLE);
        uint64_t first;

        assert_int_equal(mvstm_map_each(walker, *state, stop_at_first, &first), REFUSED);
        assert_int_equal(size_of(walker, *state), 2);
        assert_ok(put(begin_own(every_level[i]), *state, KEY + OTHER_KEY - first, i));
        assert_ok(mvstm_commit(mvstm_self()));
        assert_ok(finish_as_writer(walker));
    }
}

static void set_presence(mvstm_tx *tx, mvstm_map *map, bool is_present)
{
    if (is_present)
        assert_ok(put(tx, map, KEY, 0));
    else
        drop(tx, map, KEY);
}

/* Every state of the key before, two changes by the writer, and one by a rival that commits first.
 */
static void read_committed_writers_of_one_key_keep_the_size_exact(void **state)
{
    for (unsigned bits = 0; bits < 16; bits++) {
        set_presence(begin_own(MVSTM_SNAPSHOT), *state, bits & 1);
        assert_ok(mvstm_commit(mvstm_self()));

        mvstm_tx *writer = open_transaction(MVSTM_READ_COMMITTED);
        set_presence(writer, *state, bits & 2);
        set_presence(writer, *state, bits & 4);
        set_presence(begin_own(MVSTM_READ_COMMITTED), *state, bits & 8);
        assert_ok(mvstm_commit(mvstm_self()));
        reap(*state);
        assert_ok(commit_and_free(writer));

        mvstm_tx *tx = begin_own(MVSTM_READ_ONLY);
        assert_int_equal(size_of(tx, *state), get(tx, *state, KEY) != ABSENT);
        assert_ok(mvstm_commit(tx));
    }
}

static void large_read_committed_commit_corrects_every_count(void **state)
{
    for (uint64_t key = 0; key < MANY; key++)
        commit_put(*state, key, 1);

    mvstm_tx *writer = open_transaction(MVSTM_READ_COMMITTED);
    for (uint64_t key = 0; key < MANY; key++)
        assert_ok(put(writer, *state, key, 2));
    for (uint64_t key = 0; key < MANY; key += 3)
        commit_drop(*state, key);
    assert_ok(commit_and_free(writer));
    assert_int_equal(size_of(begin_own(MVSTM_READ_ONLY), *state), MANY);
}

static void phantom_is_prevented_at_serializable_only(void **state)
{
    const unsigned levels[] = {MVSTM_SNAPSHOT, MVSTM_SERIALIZABLE};

    for (uint64_t i = 0; i < COUNT_OF(levels); i++) {
        mvstm_tx *tx = open_transaction(levels[i]);
        take_census(tx, *state);
        assert_ok(put(tx, *state, 10 + i, 1));
        commit_put(*state, 20 + i, 1);
        assert_int_equal(commit_and_free(tx), i == 0 ? MVSTM_OK : MVSTM_CONFLICT);
    }
}

static int walk_and_insert(mvstm_tx *tx, void *map)
{
    REQUIRE(take_census(tx, map).count == 0); /* so it runs just once */
    assert_ok(put(tx, map, KEY, 1));
    insert_elsewhere(map, OTHER_KEY);
    return MVSTM_OK;
}

static void body_that_walks_and_inserts_does_not_conflict_with_another_insert(void **state)
{
    assert_ok(mvstm_atomic(MVSTM_SNAPSHOT, walk_and_insert, *state));
    assert_int_equal(committed(*state, KEY), 1);
}

struct sleeper {
    mvstm_map *map;
    unsigned flags;
    mvstm_body *body;
};

static int await_key(mvstm_tx *tx, void *map)
{
    return get(tx, map, KEY) == ABSENT ? MVSTM_RETRY : MVSTM_OK;
}

static int await_no_key(mvstm_tx *tx, void *map)
{
    return get(tx, map, KEY) == ABSENT ? MVSTM_OK : MVSTM_RETRY;
}

static int await_any_key(mvstm_tx *tx, void *map)
{
    return take_census(tx, map).count == 0 ? MVSTM_RETRY : MVSTM_OK;
}

static int always_retry(mvstm_tx *tx, void *arg)
{
    (void)tx;
    (void)arg;
    return MVSTM_RETRY;
}

static int await_key_in_first_branch(mvstm_tx *tx, void *map)
{
    return mvstm_or_else(tx, await_key, always_retry, map);
}

static void sleep_on_map(size_t index, void *arg)
{
    const struct sleeper *sleeper = arg;
    (void)index;
    REQUIRE(mvstm_atomic(sleeper->flags, sleeper->body, sleeper->map) == MVSTM_OK);
}

/* Returns once its transaction is over and it is watching. */
static struct team *start_sleeper(struct sleeper *sleeper)
{
    struct team *team = team_start(1, sleep_on_map, sleeper);
    AWAIT(atomic_load(&watch_counts.watches) == 1 && stats_now().open_transactions == 0);
    reap(sleeper->map);
    return team;
}

static void retry_wakes_when_a_key_appears_or_goes(void **state)
{
    const unsigned flags[] = {MVSTM_SNAPSHOT, MVSTM_READ_ONLY, MVSTM_SERIALIZABLE,
                              MVSTM_READ_COMMITTED};
    mvstm_body *const bodies[] = {await_key, await_any_key, await_key_in_first_branch};

    for (size_t i = 0; i < COUNT_OF(flags) * COUNT_OF(bodies); i++) {
        struct sleeper sleeper = {*state, flags[i % COUNT_OF(flags)], bodies[i / COUNT_OF(flags)]};
        struct team *team = start_sleeper(&sleeper);
        commit_put(*state, KEY, i % 2);
        team_join(team);

        sleeper.body = await_no_key;
        team = start_sleeper(&sleeper);
        commit_drop(*state, KEY);
        team_join(team);
    }
}

static void retry_after_a_miss_sleeps_through_other_keys(void **state)
{
    struct sleeper sleeper = {*state, MVSTM_SNAPSHOT, await_key};
    struct team *team = start_sleeper(&sleeper);
    const uint64_t aborts = stats_now().aborts;

    for (uint64_t key = 10; key < MANY; key++)
        commit_put(*state, key, key);
    commit_put(*state, KEY, 1);
    team_join(team);
    assert_int_equal(stats_now().aborts, aborts);
}

static uint64_t write_skews_so_far(void)
{
    mvstm_check_counts counts;

    mvstm_check_verdict(&counts);
    return counts.write_skews;
}

static void assert_one_more_skew_if_checked(uint64_t before)
{
    const bool is_checked = mvstm_check_verdict(NULL) != MVSTM_CHECK_OFF;
    assert_int_equal(write_skews_so_far() - before, is_checked);
}

static void write_skew_on_absent_keys_is_legal_and_draws_a_warning(void **state)
{
    const uint64_t skews = write_skews_so_far();
    mvstm_tx *first = open_transaction(MVSTM_SNAPSHOT);
    mvstm_tx *second = open_transaction(MVSTM_SNAPSHOT);
    assert_int_equal(get(first, *state, OTHER_KEY), ABSENT);
    assert_int_equal(get(second, *state, KEY), ABSENT);
    assert_ok(put(first, *state, KEY, 1));
    assert_ok(put(second, *state, OTHER_KEY, 1));
    assert_ok(commit_and_free(first));
    assert_ok(commit_and_free(second));
    assert_one_more_skew_if_checked(skews);
}

/* The first transaction's miss has an entry that it never writes, and that nobody holds later. */
static void write_skew_on_absent_keys_draws_a_warning_across_a_reaping(void **state)
{
    const uint64_t skews = write_skews_so_far();
    mvstm_tx *first = open_transaction(MVSTM_SNAPSHOT);
    mvstm_tx *second = open_transaction(MVSTM_SNAPSHOT);
    assert_int_equal(get(first, *state, OTHER_KEY), ABSENT);
    assert_ok(put(first, *state, KEY, 1));
    assert_ok(commit_and_free(first));
    reap(*state);
    assert_int_equal(get(second, *state, KEY), ABSENT);
    assert_ok(put(second, *state, OTHER_KEY, 1));
    assert_ok(commit_and_free(second));
    assert_one_more_skew_if_checked(skews);
}

static void entry_of_a_miss_waits_for_no_reader_and_no_later_writer(void **state)
{
    mvstm_tx *reader = open_transaction(MVSTM_READ_ONLY);
    mvstm_tx *older = open_transaction(MVSTM_SNAPSHOT);
    mvstm_tx *tx = open_transaction(MVSTM_SERIALIZABLE);

    assert_int_equal(get(tx, *state, KEY), ABSENT);
    assert_ok(finish_as_writer(tx));
    mvstm_tx *later = open_transaction(MVSTM_SNAPSHOT);
    reap(*state);
    mvstm_tx_free(older);
    AWAIT(entries_of(*state) == 0);
    mvstm_tx_free(later);
    mvstm_tx_free(reader);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        /* First, while no other memory is free to be used in its place. */
        MAP_TEST(old_snapshot_sees_no_key_in_memory_that_was_written_after_its_death),
        MAP_TEST(two_inserts_of_one_key_conflict),
        MAP_TEST(put_conflicts_with_an_insert_that_was_removed_again),
        MAP_TEST(put_and_remove_conflict_either_way),
        MAP_TEST(different_keys_never_conflict_while_the_map_grows_and_empties),
        MAP_TEST(miss_is_a_read_that_only_serializable_validates),
        MAP_TEST(ensured_key_conflicts_exactly_if_it_has_changed_since_begin),
        MAP_TEST(serializable_inner_body_has_its_misses_and_walks_ensured),
        MAP_TEST(old_snapshot_keeps_its_keys),
        MAP_TEST(read_committed_follows_the_key_through_its_lives),
        MAP_TEST(read_committed_put_brings_back_a_key_removed_meanwhile),
        MAP_TEST(update_at_any_level_spares_those_that_did_not_read_the_key),
        MAP_TEST(read_committed_writers_of_one_key_keep_the_size_exact),
        MAP_TEST(large_read_committed_commit_corrects_every_count),
        MAP_TEST(phantom_is_prevented_at_serializable_only),
        MAP_TEST(body_that_walks_and_inserts_does_not_conflict_with_another_insert),
        MAP_TEST(retry_wakes_when_a_key_appears_or_goes),
        MAP_TEST(retry_after_a_miss_sleeps_through_other_keys),
        MAP_TEST(write_skew_on_absent_keys_is_legal_and_draws_a_warning),
        MAP_TEST(write_skew_on_absent_keys_draws_a_warning_across_a_reaping),
        MAP_TEST(entry_of_a_miss_waits_for_no_reader_and_no_later_writer),
    };
    guard_against_hangs();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
