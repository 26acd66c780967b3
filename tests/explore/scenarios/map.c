/*
 * The hash map. Its index is not transactional, so the checker sees only half of it: that a key
 * behaves as one var, while its entries come and go, is for these scenarios to require.
 */
#include "containers/map_reaper.h"
#include "explore/scenarios/steps.h"

static mvstm_map *map;

/* A key is one letter. Absent is 0. */
static mvstm_word look_up(mvstm_tx *tx, char key)
{
    mvstm_word value = 0;
    const int result = mvstm_map_get(tx, map, &key, 1, &value);

    REQUIRE(result == (value != 0 ? MVSTM_OK : MVSTM_NOTFOUND));
    return value;
}

static void put(mvstm_tx *tx, char key, mvstm_word value)
{
    REQUIRE(mvstm_map_put(tx, map, &key, 1, value) == MVSTM_OK);
}

/* Each of these is a whole transaction, which must not conflict. */

static void insert(const char *keys)
{
    mvstm_tx *tx = begin(MVSTM_SNAPSHOT);
    for (; *keys; keys++)
        put(tx, *keys, 1);
    commit(tx);
}

static void erase(const char *keys)
{
    mvstm_tx *tx = begin(MVSTM_SNAPSHOT);
    for (; *keys; keys++)
        REQUIRE(mvstm_map_remove(tx, map, keys, 1) == MVSTM_OK);
    commit(tx);
}

static mvstm_word value_of(char key)
{
    mvstm_tx *tx = begin(MVSTM_READ_ONLY);
    const mvstm_word value = look_up(tx, key);
    commit(tx);
    return value;
}

/* Takes enough holds that the thread reaps. */
static void reap(void)
{
    mvstm_tx *tx = begin(MVSTM_SERIALIZABLE);
    REQUIRE(look_up(tx, 'p') == 0 && look_up(tx, 'q') == 0);
    commit(tx);
}

static void make_map(void)
{
    map = mvstm_map_new();
    REQUIRE(map);
}

static void make_map_with_two_keys(void)
{
    make_map();
    insert("ab");
}

static void make_map_with_a_removed_key(void)
{
    make_map_with_two_keys();
    erase("a");
}

/* The thread's own handle would reap them as it committed. */
static void make_map_with_two_suspects(void)
{
    mvstm_tx *tx = mvstm_tx_new();

    make_map_with_two_keys();
    REQUIRE(mvstm_begin(tx, MVSTM_SNAPSHOT) == MVSTM_OK);
    REQUIRE(mvstm_map_remove(tx, map, "a", 1) == MVSTM_OK);
    REQUIRE(mvstm_map_remove(tx, map, "b", 1) == MVSTM_OK);
    commit(tx);
    mvstm_tx_free(tx);
}

static void reap_one_batch(void)
{
    reaper_run(mvstm_self());
}

/* The reaper lets go of both entries, and the one that was on top comes back without the other. */
static void reap_and_remove_again(void)
{
    insert("ab");
    reap_one_batch();
    erase("b");
}

/* Without the heavy fence, an idle handle may keep an entry waiting. */
static void require_no_entry_is_stranded(void)
{
    reap_one_batch();
    REQUIRE(index_entries(&map->index) == 0 || reaper_has_work());
}

static void remove_the_other_key_too(void)
{
    mvstm_tx *tx = begin(MVSTM_SNAPSHOT);
    REQUIRE(look_up(tx, 'b') == 0 && mvstm_map_remove(tx, map, "a", 1) == MVSTM_OK);
    commit(tx);
    require_no_entry_is_stranded();
}

static int increment(mvstm_tx *tx, void *unused)
{
    (void)unused;
    put(tx, 'a', look_up(tx, 'a') + 1);
    return MVSTM_OK;
}

static void increment_key(void)
{
    atomically(MVSTM_SNAPSHOT, increment, NULL);
}

static void reap_then_increment_key(void)
{
    reap();
    increment_key();
}

static void require_two_increments(void)
{
    REQUIRE(value_of('a') == 2);
}

static void insert_first_half(void)
{
    insert("ab");
}

static void insert_second_half(void)
{
    insert("cd");
}

static int count_key(mvstm_tx *tx, const void *key, size_t len, mvstm_word value, void *count)
{
    (void)tx;
    (void)key;
    REQUIRE(len == 1);
    *(mvstm_word *)count += value;
    return MVSTM_OK;
}

static mvstm_word count_keys(mvstm_tx *tx)
{
    mvstm_word count = 0;
    REQUIRE(mvstm_map_each(tx, map, count_key, &count) == MVSTM_OK);
    return count;
}

static void require_both_halves(void)
{
    mvstm_tx *tx = begin(MVSTM_READ_ONLY);
    REQUIRE(look_up(tx, 'a') && look_up(tx, 'b') && look_up(tx, 'c') && look_up(tx, 'd'));
    REQUIRE(count_keys(tx) == 4);
    commit(tx);
}

static void erase_both_and_reap(void)
{
    erase("ab");
    reap();
}

static void see_both_or_neither(void)
{
    mvstm_tx *tx = begin(MVSTM_READ_ONLY);
    const mvstm_word first = look_up(tx, 'a');

    REQUIRE(count_keys(tx) == 2 * first);
    REQUIRE(look_up(tx, 'b') == first);
    commit(tx);
}

/* Write skew on x and y, which the write of a common key must prevent. */
static int set_with_key(mvstm_tx *tx, void *own)
{
    if (mvstm_read(tx, own == &x ? &y : &x) == 0) {
        put(tx, 'a', 1);
        mvstm_write(tx, own, 1);
    }
    return MVSTM_OK;
}

static int remove_if_present(mvstm_tx *tx, void *unused)
{
    (void)unused;
    mvstm_map_remove(tx, map, "a", 1);
    return MVSTM_OK;
}

static void set_x_then_drop_the_key(void)
{
    atomically(MVSTM_SNAPSHOT, set_with_key, &x);
    atomically(MVSTM_SNAPSHOT, remove_if_present, NULL);
    reap();
}

static void set_y(void)
{
    atomically(MVSTM_SNAPSHOT, set_with_key, &y);
}

static void require_no_skew(void)
{
    REQUIRE(get(&x) + get(&y) == 1);
}

static int await_key(mvstm_tx *tx, void *unused)
{
    (void)unused;
    return look_up(tx, 'a') != 0 ? MVSTM_OK : MVSTM_RETRY;
}

static void sleep_until_inserted(void)
{
    atomically(MVSTM_SNAPSHOT, await_key, NULL);
}

static bool key_is_absent(void)
{
    return value_of('a') == 0;
}

/* One key is left in a table of eight buckets. */
static void make_sparse_map(void)
{
    make_map();
    insert("abcdef");
    erase("bcdef");
    reaper_run(mvstm_self());
}

static void look_up_present_and_absent(void)
{
    REQUIRE(value_of('a') == 1 && value_of('b') == 0);
}

static void refill_map(void)
{
    insert("bcd");
}

static int await_any_key(mvstm_tx *tx, void *unused)
{
    (void)unused;
    return count_keys(tx) != 0 ? MVSTM_OK : MVSTM_RETRY;
}

static void sleep_until_not_empty(void)
{
    atomically(MVSTM_SNAPSHOT, await_any_key, NULL);
}

static void increment_key_then_free_map(void)
{
    increment_key();
    mvstm_map_free(map);
}

const struct scenario map_scenarios[] = {
    {
        .name = "map_inserters_of_one_key_conflict",
        .prepare = make_map,
        .threads = {increment_key, increment_key},
        .verify = require_two_increments,
        .reaches = "cursor_insert block_release apply_from_log",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "map_grows_without_a_conflict",
        .prepare = make_map,
        .threads = {insert_first_half, insert_second_half},
        .verify = require_both_halves,
        .reaches = "grow link_bucket",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "map_entry_outlives_its_readers",
        .prepare = make_map_with_two_keys,
        .threads = {erase_both_and_reap, see_both_or_neither},
        .verify = see_both_or_neither,
        .reaches = "index_remove set_aside_needed block_release",
        .quick_bound = 2,
        .long_bound = 2,
    },
    {
        .name = "map_key_returns_while_it_is_reaped",
        .prepare = make_map_with_a_removed_key,
        .threads = {reap_then_increment_key, increment_key},
        .verify = require_two_increments,
        .reaches = "index_remove entry_new stays_suspect",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "map_janitor_reaps_beside_two_writers",
        .prepare = make_map_with_a_removed_key,
        .threads = {increment_key, increment_key},
        .janitor_rounds = 1,
        .verify = require_two_increments,
        .reaches = "do_chore index_remove entry_new",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "map_reapers_share_the_suspects",
        .prepare = make_map_with_two_suspects,
        .threads = {reap_one_batch, reap_one_batch},
        .verify = require_no_entry_is_stranded,
        .reaches = "pile_pop index_remove block_release",
        .quick_bound = 2,
        .long_bound = 3,
    },
    {
        .name = "map_suspects_return_under_a_reaper",
        .prepare = make_map_with_two_suspects,
        .threads = {reap_one_batch, reap_and_remove_again},
        .verify = remove_the_other_key_too,
        .reaches = "pile_pop index_remove",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "map_removed_key_still_conflicts",
        .prepare = make_map,
        .threads = {set_x_then_drop_the_key, set_y},
        .verify = require_no_skew,
        .reaches = "index_remove set_aside_needed",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "map_insert_wakes_the_sleeper",
        .prepare = make_map_with_a_removed_key,
        .threads = {sleep_until_inserted, reap_then_increment_key},
        .may_wait = key_is_absent,
        .reaches = "futex-sleep index_remove",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "map_insert_wakes_a_walk",
        .prepare = make_map,
        .threads = {sleep_until_not_empty, increment_key},
        .may_wait = key_is_absent,
        .reaches = "futex-sleep read_absences",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "map_shrinks_under_a_reader",
        .prepare = make_sparse_map,
        .threads = {look_up_present_and_absent},
        .janitor_rounds = 3,
        .verify = look_up_present_and_absent,
        .reaches = "index_glance unlink_some_buckets free_tables hidden-store",
        .quick_bound = 2,
        .long_bound = 4,
    },
    {
        .name = "map_shrinks_while_it_grows",
        .prepare = make_sparse_map,
        .threads = {refill_map},
        .janitor_rounds = 3,
        .verify = require_both_halves,
        .reaches = "unlink_some_buckets free_tables grow link_bucket",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "map_outlives_a_late_helper",
        .prepare = make_map,
        .threads = {increment_key_then_free_map, set_x},
        .may_wait = may_wait_for_lock,
        .reaches = "destroy_if_empty apply_from_log block_release",
        .quick_bound = 2,
        .long_bound = 3,
    },
    {0},
};
