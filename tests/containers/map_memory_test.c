/* The hash map gives its memory back, and does without when there is none. */
#include "containers/map_support.h"

#include "containers/map_attic.h"
#include "runtime/janitor.h"

#define MIB ((size_t)1 << 20)

enum {
    KEYS_PER_COMMIT = 100,
    /* Far more than a map of a few keys may keep listed. */
    BACKLOG = 1000
};

static void put_range(mvstm_map *map, uint64_t count)
{
    for (uint64_t key = 0; key < count;) {
        mvstm_tx *tx = begin_own(MVSTM_SNAPSHOT);
        for (const uint64_t end = key + KEYS_PER_COMMIT; key < end && key < count; key++)
            REQUIRE(put(tx, map, key, key) == MVSTM_OK);
        assert_ok(mvstm_commit(tx));
    }
}

static void churn(mvstm_map *map, uint64_t first, uint64_t count)
{
    for (uint64_t key = first; key < first + count; key++) {
        commit_put(map, key, key);
        commit_drop(map, key);
    }
}

static size_t many_keys(void)
{
    return scaled(soaking() ? 200000 : 60000); /* ten million in a soak */
}

static void emptied_map_returns_entries_and_buckets_when_idle(void **state)
{
    mvstm_map *map = *state;
    const size_t count = many_keys();
    const size_t before = stats_now().memory_bytes;

    put_range(map, count);
    const size_t grown = stats_now().memory_bytes - before;
    mvstm_tx *reader = open_transaction(MVSTM_READ_ONLY);
    for (uint64_t key = 0; key < count; key++)
        commit_drop(map, key);

    const struct census census = take_census(reader, map);
    assert_int_equal(census.count, count);
    assert_int_equal(census.sum, count * (count - 1) / 2);
    assert_ok(commit_and_free(reader));
    AWAIT(entries_of(map) == 0 && occupancy(&map->main).slots + occupancy(&map->attic).slots < 100);
    AWAIT(stats_now().memory_bytes < before + grown / 20 + 3 * MIB);
}

static void freed_map_returns_its_memory_beside_a_snapshot_from_before_it(void **state)
{
    mvstm_tx *writer = open_transaction(MVSTM_SNAPSHOT);
    commit_put(*state, 0, 1);
    mvstm_map *map = mvstm_map_new();
    const size_t before = stats_now().memory_bytes;

    put_range(map, scaled(100000));
    const size_t grown = stats_now().memory_bytes - before;
    mvstm_map_free(map);
    AWAIT(stats_now().memory_bytes < before + grown / 4 + MIB);
    mvstm_tx_free(writer);
}

static void misses_leave_nothing_behind(void **state)
{
    const size_t before = stats_now().memory_bytes;

    for (uint64_t key = scaled(100000); key > 0; key--) {
        assert_int_equal(get(begin_own(MVSTM_SERIALIZABLE), *state, key), ABSENT);
        assert_ok(mvstm_commit(mvstm_self()));
    }
    assert_true(entries_of(*state) < BACKLOG);
    /* Although the clock has not moved. */
    AWAIT(entries_of(*state) == 0 && stats_now().memory_bytes < before + 2 * MIB);
}

static void read_only_misses_make_no_entry(void **state)
{
    mvstm_tx *tx = begin_own(MVSTM_SERIALIZABLE | MVSTM_READ_ONLY);
    assert_int_equal(get(tx, *state, 1), ABSENT);
    assert_int_equal(entries_of(*state), 0);
}

static void missing_one_key_again_and_again_costs_one_hold(void **state)
{
    mvstm_tx *tx = begin_own(MVSTM_SERIALIZABLE);
    for (int i = 0; i < 1000; i++)
        assert_int_equal(get(tx, *state, (uint64_t)i % 2), ABSENT);
    assert_int_equal(tx->actions.count, 2);
}

static void old_reader_keeps_no_key_that_came_after_it(void **state)
{
    commit_put(*state, 0, 7);
    mvstm_tx *reader = open_transaction(MVSTM_READ_ONLY);
    commit_drop(*state, 0);
    const size_t before = stats_now().memory_bytes;

    churn(*state, 1, scaled(100000));
    assert_true(entries_of(*state) < BACKLOG);
    assert_true(stats_now().memory_bytes < before + 2 * MIB);
    assert_int_equal(get(reader, *state, 0), 7);
    assert_ok(commit_and_free(reader));
}

static void thread_stopped_inside_a_call_keeps_no_key_that_came_later(void **state)
{
    mvstm_map *map = *state;
    mvstm_tx *reader = open_transaction(MVSTM_READ_ONLY);

    churn(map, 0, BACKLOG);
    assert_non_null(limbo_guard(reader, &map->main));
    const size_t before = stats_now().memory_bytes;
    churn(map, BACKLOG, scaled(100000));
    assert_true(stats_now().memory_bytes < before + 2 * MIB);
    limbo_unguard(reader);
    assert_ok(commit_and_free(reader));
}

/* Or a visitor whose pin is as old as that segment would find an entry that it does not pin. */
static void entry_is_pinned_from_the_birth_of_each_segment_that_lists_it(void **state)
{
    mvstm_map *map = *state;
    mvstm_tx *writer = open_transaction(MVSTM_SNAPSHOT);
    size_t younger = 0;

    for (uint64_t key = 0; key < 20; key++) {
        churn(map, key, 1);
        rebuild_index(writer, map, &map->main);

        const struct map_part part = directory_part(attic_visit_all(writer, map), 0);
        const uint64_t birth = block_header(part.segment)->birth;
        for (uint32_t at = 0; at < part.capacity; at++) {
            if (slot_load(part, at) <= SLOT_CLOSED)
                continue;
            struct map_entry *entry = slot_entry(slot_load(part, at));
            assert_true(entry_reachable_from(entry) <= birth);
            younger += block_header(entry)->birth > birth;
        }
        limbo_unguard(writer);
    }
    assert_int_not_equal(younger, 0);
    mvstm_tx_free(writer);
}

static _Thread_local struct map_entry *to_be_listed;
static _Thread_local int blocks_until_listing;

void *__real_block_try_new(struct pool_cache *cache, size_t size, uint64_t birth,
                           enum block_kind kind, enum demand demand);
void *__wrap_block_try_new(struct pool_cache *cache, size_t size, uint64_t birth,
                           enum block_kind kind, enum demand demand);

/* Does what a writer would that was stopped in a very old segment, and fails to fill its slot. */
void *__wrap_block_try_new(struct pool_cache *cache, size_t size, uint64_t birth,
                           enum block_kind kind, enum demand demand)
{
    if (to_be_listed && blocks_until_listing-- == 0) {
        entry_list(to_be_listed, 0);
        entry_unlist(to_be_listed);
        to_be_listed = NULL;
    }
    return __real_block_try_new(cache, size, birth, kind, demand);
}

static void entry_may_be_listed_again_at_any_step_of_its_burial(void **state)
{
    mvstm_map *map = *state;

    churn(map, 0, BACKLOG);
    /* A rebuild makes a segment, a bundle and a directory. */
    for (int step = 0; step < 3; step++) {
        reap(map);
        janitor_before_fork();
        churn(map, 0, 1);

        mvstm_tx *tx = begin_own(MVSTM_READ_ONLY);
        const struct map_part part = directory_part(limbo_guard(tx, &map->main), 0);
        for (uint32_t at = 0; !to_be_listed; at++)
            to_be_listed = slot_entry(slot_load(part, at));
        blocks_until_listing = step;
        rebuild_index(tx, map, &map->main);
        janitor_after_fork(false);
        assert_null(to_be_listed);
        assert_ok(mvstm_commit(tx));
        assert_int_equal(entries_of(map), 0);
    }
}

static void old_writer_keeps_one_entry_for_each_key_until_it_ends(void **state)
{
    mvstm_tx *writer = open_transaction(MVSTM_SNAPSHOT);

    for (int round = 0; round < 5; round++)
        churn(*state, 0, 500);
    reap(*state);
    assert_int_equal(entries_of(*state), 500);
    assert_in_range(stats_now().retained_bytes, 500 * sizeof(struct map_entry), MIB);
    assert_ok(commit_and_free(writer));
    AWAIT(entries_of(*state) == 0 && stats_now().retained_bytes < 500 * sizeof(struct map_entry));
}

static void held_back_entries_leave_the_index_that_new_snapshots_walk(void **state)
{
    const uint64_t count = (uint64_t)20 * BACKLOG;

    put_range(*state, count);
    mvstm_tx *writer = open_transaction(MVSTM_SNAPSHOT);
    /* This keeps the janitor between rounds. */
    janitor_before_fork();
    for (uint64_t key = 0; key < count; key++)
        commit_drop(*state, key);
    churn(*state, count, count);
    const struct occupancy left = occupancy_of(writer, &((mvstm_map *)*state)->main);
    janitor_after_fork(false);

    assert_true(left.slots < BACKLOG);
    assert_int_equal(take_census(writer, *state).count, count);
    mvstm_tx_free(writer);
    AWAIT(entries_of(*state) == 0);
}

static int remove_and_stop(mvstm_tx *tx, const void *key, size_t len, mvstm_word value, void *map)
{
    (void)value;
    assert_ok(mvstm_map_remove(tx, map, key, len));
    return REFUSED;
}

/* The longest run of filled slots, which a search may have to cross. */
static size_t longest_run(mvstm_tx *tx, const struct map_index *index)
{
    size_t longest = 0;

    const struct map_directory *directory = limbo_guard(tx, index);
    for (size_t i = 0; i < (size_t)1 << directory->depth; i++) {
        for (uint32_t at = 0, run = 0; at < directory->parts[i].capacity; at++) {
            run = slot_load(directory->parts[i], at) > SLOT_CLOSED ? run + 1 : 0;
            longest = later(longest, run);
        }
    }
    limbo_unguard(tx);
    return longest;
}

static void keys_that_leave_in_the_order_of_a_walk_crowd_no_index(void **state)
{
    mvstm_map *map = *state;
    const uint64_t count = (uint64_t)30 * BACKLOG;

    put_range(map, count);
    mvstm_tx *writer = open_transaction(MVSTM_SNAPSHOT);
    for (uint64_t i = 1; i <= count; i++) {
        assert_int_equal(mvstm_map_each(begin_own(MVSTM_SNAPSHOT), map, remove_and_stop, map),
                         REFUSED);
        assert_ok(mvstm_commit(mvstm_self()));
        if (i % BACKLOG == 0)
            assert_in_range(
                later(longest_run(writer, &map->main), longest_run(writer, &map->attic)), 0,
                5 * LONG_RUN);
    }
    mvstm_tx_free(writer);
}

static void walk_clears_away_what_one_commit_removed(void **state)
{
    mvstm_map *map = *state;

    put_range(map, (uint64_t)10 * BACKLOG);
    janitor_before_fork();
    mvstm_map_clear(begin_own(MVSTM_SNAPSHOT), map);
    mvstm_commit(mvstm_self());
    take_census(begin_own(MVSTM_READ_ONLY), map);
    const struct occupancy left = occupancy_of(mvstm_self(), &map->main);
    janitor_after_fork(false);
    assert_true(left.slots < BACKLOG);
}

static void aborted_insertions_go_when_the_map_is_idle(void **state)
{
    mvstm_tx *tx = begin_own(MVSTM_SNAPSHOT);

    for (uint64_t key = 0; key < (uint64_t)10 * BACKLOG; key++)
        assert_ok(put(tx, *state, key, 1));
    /* The janitor finds them all held, and has to come back. */
    sleep_us(100000);
    mvstm_abort(tx);
    AWAIT(entries_of(*state) == 0);
}

static void backlog_goes_although_its_holder_has_begun_again(void **state)
{
    const uint64_t count = (uint64_t)10 * BACKLOG;
    mvstm_tx *writer = open_transaction(MVSTM_SNAPSHOT);

    /* Each round leaves most of the last one's entries due, beside its own. */
    for (uint64_t round = 0; round < 4; round++) {
        churn(*state, round * count, round == 0 ? count : KEYS_PER_COMMIT);
        mvstm_abort(writer);
        assert_ok(mvstm_begin(writer, MVSTM_SNAPSHOT));
    }
    churn(*state, 4 * count, KEYS_PER_COMMIT);
    AWAIT(entries_of(*state) < BACKLOG);
    mvstm_tx_free(writer);
}

static void janitor_leaves_a_map_once_it_is_tidy(void **state)
{
    mvstm_map *map = *state;

    put_range(map, BACKLOG);
    AWAIT(atomic_load(&map->tending) == MAP_TIDY);
    commit_put(map, 0, 1);
    assert_int_equal(committed(map, 1), 1);
    assert_int_equal(atomic_load(&map->tending), MAP_TIDY);
}

/* Returns how many keys went in before the limit was reached. */
static uint64_t fill_to_limit(mvstm_map *map)
{
    for (uint64_t key = 0;; key++) {
        const int result = put(begin_own(MVSTM_SNAPSHOT), map, key, key);
        const int outcome = mvstm_commit(mvstm_self());
        assert_true(result == MVSTM_OK || result == outcome);
        if (outcome != MVSTM_OK) {
            assert_int_equal(outcome, MVSTM_ENOMEM);
            return key;
        }
    }
}

static void full_map_refuses_puts_and_still_validates_misses(void **state)
{
    mvstm_tx *tx = open_transaction(MVSTM_SERIALIZABLE);
    assert_ok(put(tx, *state, UINT64_MAX, 1));
    mvstm_set_memory_limit(stats_now().memory_bytes + MIB / 2);
    const uint64_t count = fill_to_limit(*state);

    /* A key of a size for which the pool has nothing left over. */
    static const char long_key[100000];
    mvstm_abort(tx);
    assert_ok(mvstm_begin(tx, MVSTM_SERIALIZABLE));
    mvstm_set_memory_limit(1);
    assert_int_equal(mvstm_map_get(tx, *state, long_key, sizeof long_key, NULL), MVSTM_NOTFOUND);
    assert_int_equal(take_census(begin_own(MVSTM_READ_ONLY), *state).count, count);
    assert_ok(mvstm_commit(mvstm_self()));

    mvstm_set_memory_limit(0);
    assert_ok(mvstm_map_put(begin_own(MVSTM_SNAPSHOT), *state, long_key, sizeof long_key, 1));
    assert_ok(mvstm_commit(mvstm_self()));
    assert_ok(put(tx, *state, 0, 1));
    assert_int_equal(commit_and_free(tx), MVSTM_CONFLICT);
}

static void map_at_the_limit_makes_room_as_keys_are_removed(void **state)
{
    commit_put(*state, 0, 0);
    mvstm_set_memory_limit(stats_now().memory_bytes + MIB);
    const uint64_t count = fill_to_limit(*state);

    for (uint64_t key = 0; key < count; key++)
        commit_drop(*state, key);
    AWAIT(entries_of(*state) == 0 && stats_now().retained_bytes == 0);
    const uint64_t again = fill_to_limit(*state);
    mvstm_set_memory_limit(0);
    assert_true(again > count / 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        MAP_TEST(full_map_refuses_puts_and_still_validates_misses),
        MAP_TEST(map_at_the_limit_makes_room_as_keys_are_removed),
        MAP_TEST(misses_leave_nothing_behind),
        MAP_TEST(read_only_misses_make_no_entry),
        MAP_TEST(missing_one_key_again_and_again_costs_one_hold),
        MAP_TEST(old_reader_keeps_no_key_that_came_after_it),
        MAP_TEST(thread_stopped_inside_a_call_keeps_no_key_that_came_later),
        MAP_TEST(entry_is_pinned_from_the_birth_of_each_segment_that_lists_it),
        MAP_TEST(entry_may_be_listed_again_at_any_step_of_its_burial),
        MAP_TEST(old_writer_keeps_one_entry_for_each_key_until_it_ends),
        MAP_TEST(held_back_entries_leave_the_index_that_new_snapshots_walk),
        MAP_TEST(keys_that_leave_in_the_order_of_a_walk_crowd_no_index),
        MAP_TEST(walk_clears_away_what_one_commit_removed),
        MAP_TEST(aborted_insertions_go_when_the_map_is_idle),
        MAP_TEST(backlog_goes_although_its_holder_has_begun_again),
        MAP_TEST(janitor_leaves_a_map_once_it_is_tidy),
        MAP_TEST(freed_map_returns_its_memory_beside_a_snapshot_from_before_it),
        MAP_TEST(emptied_map_returns_entries_and_buckets_when_idle),
    };
    guard_against_hangs();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
