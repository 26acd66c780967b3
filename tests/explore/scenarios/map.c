/*
 * The hash map. Its index is not transactional, so the checker sees only half of it: that a key
 * behaves as one var, while its entries come and go, is for these scenarios to require.
 */
#include "containers/map_insides.h"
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

static void reap(void)
{
    mvstm_tx *tx = begin(MVSTM_READ_ONLY);
    rebuild_all(tx, map);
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

static mvstm_tx *older;

static void make_map_with_a_key_that_is_held_back(void)
{
    older = mvstm_tx_new();
    make_map_with_two_keys();
    REQUIRE(mvstm_begin(older, MVSTM_SNAPSHOT) == MVSTM_OK);
    erase("a");
}

/* Nobody needs it there any more. */
static void make_map_with_a_key_in_the_attic(void)
{
    make_map_with_a_key_that_is_held_back();
    reap();
    mvstm_tx_free(older);
}

/* And no snapshot is left that saw it in the main index. */
static void make_map_with_a_key_long_in_the_attic(void)
{
    make_map_with_a_key_in_the_attic();
    set_x();
}

static void pass_the_key_through_the_attic(void)
{
    reap();
    mvstm_abort(older);
    set_x();
    reap();
}

static void miss_the_key(void)
{
    REQUIRE(value_of('a') == 0);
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

static void increment_key_twice(void)
{
    increment_key();
    increment_key();
}

static void reap_then_increment_key(void)
{
    reap();
    increment_key();
}

static void require_two_increments(void)
{
    REQUIRE(value_of('a') == 2);
    /* This takes a hold, which a dead entry would refuse. */
    erase("a");
}

static void end_older_and_require_two_increments(void)
{
    mvstm_tx_free(older);
    require_two_increments();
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
    *(mvstm_word *)count += value != 0;
    return MVSTM_OK;
}

static mvstm_word count_keys(mvstm_tx *tx)
{
    mvstm_word count = 0;
    REQUIRE(mvstm_map_each(tx, map, count_key, &count) == MVSTM_OK);
    size_t size;
    REQUIRE(mvstm_map_size(tx, map, &size) == MVSTM_OK && size == count);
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
    /* The clock moves on, so what was dropped leaves limbo. */
    set_x();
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

/* One key is left, in segments that the janitor is to merge. */
static void make_sparse_map(void)
{
    make_map();
    insert("abcdefghij");
    erase("bcdefghij");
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

static int put_one(mvstm_tx *tx, void *unused)
{
    (void)unused;
    put(tx, 'a', 1);
    return MVSTM_OK;
}

static void put_at_read_committed(void)
{
    atomically(MVSTM_READ_COMMITTED, put_one, NULL);
}

static void remove_at_read_committed(void)
{
    atomically(MVSTM_READ_COMMITTED, remove_if_present, NULL);
}

static void require_exact_size(void)
{
    mvstm_tx *tx = begin(MVSTM_READ_ONLY);
    REQUIRE(count_keys(tx) == 1 + look_up(tx, 'a'));
    commit(tx);
}

static int claim_key(mvstm_tx *tx, void *own)
{
    if (mvstm_map_put_if_absent(tx, map, "a", 1, 1, NULL) == MVSTM_OK)
        mvstm_write(tx, own, 1);
    return MVSTM_OK;
}

static void claim_for_x(void)
{
    atomically(MVSTM_READ_COMMITTED, claim_key, &x);
}

static void claim_for_y(void)
{
    atomically(MVSTM_READ_COMMITTED, claim_key, &y);
}

/* In these, z links the map, and w counts the keys that have been committed to it. */

static mvstm_word values_released;

static void make_linked_map(void)
{
    make_map_with_two_keys();
    set(&z, 1);
    set(&w, 2);
}

static void count_release(mvstm_word value, void *unused)
{
    (void)unused;
    values_released += value;
}

static int unlink_and_destroy(mvstm_tx *tx, void *unused)
{
    (void)unused;
    mvstm_write(tx, &z, 0);
    return mvstm_map_destroy_with(tx, map, count_release, NULL);
}

static void destroy_map(void)
{
    atomically(MVSTM_SNAPSHOT, unlink_and_destroy, NULL);
    /* As the janitor would, so that it happens beside the other threads. */
    block_sweep(mvstm_self()->slot);
    retire_run_due();
}

static int insert_if_linked(mvstm_tx *tx, void *unused)
{
    (void)unused;
    if (mvstm_read(tx, &z) == 0)
        return MVSTM_OK;
    REQUIRE(look_up(tx, 'a') == 1);
    put(tx, 'c', 1);
    return mvstm_add(tx, &w, 1);
}

static void insert_while_linked(void)
{
    atomically(MVSTM_SNAPSHOT, insert_if_linked, NULL);
}

static void require_every_value_released(void)
{
    mvstm_quiesce();
    REQUIRE(values_released == get(&w));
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
        .reaches = "probe_fill block_release apply_from_log",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "map_grows_without_a_conflict",
        .prepare = make_map,
        .threads = {insert_first_half, insert_second_half},
        .verify = require_both_halves,
        .reaches = "swap_in discard_replaced",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "map_entry_outlives_its_readers",
        .prepare = make_map_with_two_keys,
        .threads = {erase_both_and_reap, see_both_or_neither},
        .verify = see_both_or_neither,
        .reaches = "put_in_attic search_both block_release",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "map_key_returns_while_it_is_dropped",
        .prepare = make_map_with_a_removed_key,
        .threads = {reap, increment_key_twice},
        .verify = require_two_increments,
        .reaches = "entry_try_kill entry_new",
        .quick_bound = 1,
        .long_bound = 3,
    },
    {
        .name = "map_key_returns_on_its_way_to_the_attic",
        .prepare = make_map_with_a_key_that_is_held_back,
        .threads = {reap_then_increment_key, increment_key},
        .verify = end_older_and_require_two_increments,
        .reaches = "entry_try_hold_back keep_from_attic",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "map_key_returns_from_the_attic",
        .prepare = make_map_with_a_key_in_the_attic,
        .threads = {reap_then_increment_key, increment_key},
        .verify = require_two_increments,
        .reaches = "entry_list entry_try_kill entry_new",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "map_entry_dies_in_the_attic_beside_a_visitor",
        .prepare = make_map_with_a_key_long_in_the_attic,
        .threads = {reap, increment_key_twice},
        .verify = require_two_increments,
        .reaches = "attic_onlookers bury entry_list",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "map_entry_passes_through_the_attic_under_a_reader",
        .prepare = make_map_with_a_key_that_is_held_back,
        .threads = {pass_the_key_through_the_attic, miss_the_key},
        .verify = miss_the_key,
        .reaches = "attic_onlookers bury",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "map_janitor_tidies_beside_two_writers",
        .prepare = make_map_with_a_removed_key,
        .threads = {increment_key, increment_key},
        .janitor_rounds = 2,
        .verify = require_two_increments,
        .reaches = "weigh_garbage limbo_drain",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "map_removed_key_still_conflicts",
        .prepare = make_map,
        .threads = {set_x_then_drop_the_key, set_y},
        .verify = require_no_skew,
        .reaches = "entry_try_hold_back keep_from_attic",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "map_insert_wakes_the_sleeper",
        .prepare = make_map_with_a_removed_key,
        .threads = {sleep_until_inserted, reap_then_increment_key},
        .may_wait = key_is_absent,
        .reaches = "futex-sleep entry_try_kill",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "map_insert_wakes_a_walk",
        .prepare = make_map,
        .threads = {sleep_until_not_empty, increment_key},
        .may_wait = key_is_absent,
        .reaches = "futex-sleep structure_depend_on_sum",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "map_shrinks_under_a_reader",
        .prepare = make_sparse_map,
        .threads = {look_up_present_and_absent},
        .janitor_rounds = 3,
        .verify = look_up_present_and_absent,
        .reaches = "tidy_main_part discard_replaced block_release",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "map_shrinks_while_it_grows",
        .prepare = make_sparse_map,
        .threads = {refill_map, reap},
        .verify = require_both_halves,
        .reaches = "buddy_of discard_replaced",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "map_size_is_exact_at_read_committed",
        .prepare = make_map_with_two_keys,
        .threads = {put_at_read_committed, remove_at_read_committed},
        .verify = require_exact_size,
        .reaches = "correct",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "map_put_if_absent_has_one_winner",
        .prepare = make_map,
        .threads = {claim_for_x, claim_for_y},
        .verify = require_no_skew,
        .reaches = "count_assume conflict_on",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "map_is_destroyed_beside_an_inserter",
        .prepare = make_linked_map,
        .threads = {destroy_map, insert_while_linked},
        .verify = require_every_value_released,
        .reaches = "map_take_apart conflict_on",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "map_is_destroyed_under_the_janitor",
        .prepare = make_linked_map,
        .threads = {destroy_map},
        .janitor_rounds = 1,
        .verify = require_every_value_released,
        .reaches = "retire_again map_take_apart",
        .quick_bound = 1,
        .long_bound = 2,
    },
    {
        .name = "map_outlives_a_late_helper",
        .prepare = make_map,
        .threads = {increment_key_then_free_map, set_x},
        .may_wait = may_wait_for_lock,
        .reaches = "map_take_apart apply_from_log block_release",
        .quick_bound = 2,
        .long_bound = 3,
    },
    {0},
};
