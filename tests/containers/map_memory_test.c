/* The hash map gives its memory back, and does without when there is none. */
#include <signal.h>
#include <sys/mman.h>
#include <unistd.h>

#include "containers/map_support.h"

#include "containers/map_entry.h"
#include "containers/map_hash.h"

#define MIB ((size_t)1 << 20)

enum {
    KEYS_PER_COMMIT = 100,
    /* What writers may leave unreaped: a few batches. */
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
    assert_true((size_t)1 << depth_of(map) >= count / 2);
    mvstm_tx *reader = open_transaction(MVSTM_READ_ONLY);
    for (uint64_t key = 0; key < count; key++)
        commit_drop(map, key);

    const struct census census = take_census(reader, map);
    assert_int_equal(census.count, count);
    assert_int_equal(census.sum, count * (count - 1) / 2);
    assert_ok(commit_and_free(reader));
    AWAIT(entries_of(map) == 0 && depth_of(map) <= 8);
    AWAIT(stats_now().memory_bytes < before + grown / 20 + 3 * MIB);
}

static void freed_map_returns_its_memory_beside_an_older_snapshot(void **state)
{
    mvstm_map *map = mvstm_map_new();
    mvstm_tx *writer = open_transaction(MVSTM_SNAPSHOT);
    const size_t before = stats_now().memory_bytes;

    (void)state;
    put_range(map, scaled(100000));
    const size_t grown = stats_now().memory_bytes - before;
    mvstm_map_free(map);
    AWAIT(stats_now().memory_bytes < before + grown / 4 + MIB);
    mvstm_tx_free(writer);
}

static void misses_leave_nothing_behind(void **state)
{
    for (uint64_t key = scaled(100000); key > 0; key--) {
        assert_int_equal(get(begin_own(MVSTM_SERIALIZABLE), *state, key), ABSENT);
        assert_ok(mvstm_commit(mvstm_self()));
    }
    assert_true(entries_of(*state) < BACKLOG);
    AWAIT(entries_of(*state) == 0);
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

static void old_writer_keeps_one_entry_for_each_key_until_it_ends(void **state)
{
    mvstm_tx *writer = open_transaction(MVSTM_SNAPSHOT);

    for (int round = 0; round < 5; round++)
        churn(*state, 0, 500);
    reap();
    assert_int_equal(entries_of(*state), 500);
    assert_ok(commit_and_free(writer));
    AWAIT(entries_of(*state) == 0);
}

static void entry_that_waits_for_a_snapshot_is_no_work_until_that_ends(void **state)
{
    commit_put(*state, 0, 1);
    mvstm_tx *reader = open_transaction(MVSTM_READ_ONLY);
    commit_drop(*state, 0);
    reap();
    AWAIT(!reaper_has_work());
    assert_int_equal(entries_of(*state), 1);
    assert_ok(mvstm_commit(reader));
    AWAIT(entries_of(*state) == 0);
    mvstm_tx_free(reader);
}

static void stopped_look_up_keeps_its_own_entry_and_no_other(void **state)
{
    const uint64_t number = 0;
    const struct map_key key = {&number, sizeof number,
                                map_order_of(*state, &number, sizeof number)};
    mvstm_tx *stopped = mvstm_tx_new();

    commit_put(*state, number, 1);
    struct cursor cursor = cursor_open(stopped);
    struct map_entry *entry = entry_find(*state, &cursor, &key);
    commit_drop(*state, number);
    const size_t before = stats_now().memory_bytes;

    churn(*state, 1, scaled(100000));
    assert_true(stats_now().memory_bytes < before + 2 * MIB);
    AWAIT(entries_of(*state) == 0);
    assert_int_equal(link_order(&entry->link), key.order);
    assert_false(reaper_try_hold(entry));
    AWAIT(reaper_has_work());
    cursor_close(&cursor);
    mvstm_tx_free(stopped);
    AWAIT(!reaper_has_work());
}

static struct map_entry *entry_of_key(mvstm_map *map, uint64_t number)
{
    const struct map_key key = {&number, sizeof number, map_order_of(map, &number, sizeof number)};
    struct cursor cursor = cursor_open(mvstm_self());
    struct map_entry *entry = entry_find(map, &cursor, &key);

    cursor_close(&cursor);
    return entry;
}

/* A reaper stops where it touches this page, and another handle reaps meanwhile. */
static volatile struct {
    void *page;
    size_t page_bytes;
    mvstm_map *map;
    mvstm_tx *other;
    size_t entries_left;
} trap;

static void reap_beside_the_trapped(int signal)
{
    (void)signal;
    REQUIRE(mprotect(trap.page, trap.page_bytes, PROT_READ | PROT_WRITE) == 0);
    while (reaper_run(trap.other) != 0)
        continue;
    trap.entries_left = entries_of(trap.map);
}

static void reap_into_a_trap(mvstm_map *map, struct map_entry *entry)
{
    const struct sigaction action = {.sa_handler = reap_beside_the_trapped};
    struct sigaction before;

    trap.map = map;
    trap.entries_left = SIZE_MAX;
    trap.page_bytes = (size_t)sysconf(_SC_PAGESIZE);
    trap.page = (char *)entry - (uintptr_t)entry % trap.page_bytes;
    REQUIRE(sigaction(SIGSEGV, &action, &before) == 0);
    REQUIRE(mprotect(trap.page, trap.page_bytes, PROT_NONE) == 0);
    reap();
    REQUIRE(sigaction(SIGSEGV, &before, NULL) == 0);
}

static void stopped_reaper_keeps_one_batch_and_leaves_the_rest_to_others(void **state)
{
    const uint64_t count = (uint64_t)10 * BACKLOG;
    mvstm_tx *writer = open_transaction(MVSTM_SNAPSHOT);

    trap.other = mvstm_tx_new();
    churn(*state, 0, count);
    /* This keeps the janitor between rounds. */
    janitor_before_fork();
    reap();
    struct map_entry *newest = entry_of_key(*state, count - 1);
    mvstm_abort(writer);
    reap_into_a_trap(*state, newest);
    janitor_after_fork(false);

    mvstm_tx_free(writer);
    mvstm_tx_free(trap.other);
    assert_in_range(trap.entries_left, 0, BACKLOG);
    AWAIT(entries_of(*state) == 0);
}

static void miss_range(mvstm_tx *tx, mvstm_map *map, uint64_t first, uint64_t count)
{
    for (uint64_t key = first; key < first + count; key++)
        REQUIRE(get(tx, map, key) == ABSENT);
}

static void thread_reaps_after_its_transaction_and_not_under_its_snapshot(void **state)
{
    mvstm_tx *other = open_transaction(MVSTM_SERIALIZABLE);
    mvstm_tx *own = mvstm_self();

    janitor_before_fork();
    miss_range(other, *state, 0, BACKLOG);
    mvstm_abort(other);
    miss_range(begin_own(MVSTM_SERIALIZABLE), *state, BACKLOG, BACKLOG);
    const size_t while_open = entries_of(*state);
    mvstm_abort(own);
    const size_t afterwards = entries_of(*state);
    janitor_after_fork(false);

    mvstm_tx_free(other);
    assert_int_equal(while_open, 2 * BACKLOG);
    assert_in_range(afterwards, 0, BACKLOG);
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

static void stopped_glance_keeps_its_table(void **state)
{
    mvstm_map *map = *state;
    mvstm_tx *stopped = mvstm_tx_new();
    struct list_hazards *hazards = &list_hazards[stopped->slot];
    const uint64_t count = 1000;

    put_range(map, count);
    const struct index_table *table = index_table(&map->index);
    const unsigned depth = depth_of(map);
    index_glance(&map->index, hazards, index_order_of(0));
    for (uint64_t key = 0; key < count; key++)
        commit_drop(map, key);
    /* Three more grace periods: it would have been freed after the second. */
    AWAIT(depth_of(map) < depth);
    const uint64_t ticket = grace_ticket();
    AWAIT(grace_ticket() > ticket + 2);
    assert_int_equal(table->depth, depth);
    index_end_glance(hazards);
    mvstm_tx_free(stopped);
}

static void janitor_never_visits_a_map_that_has_stayed_small(void **state)
{
    mvstm_map *small = mvstm_map_new();

    put_range(small, KEYS_PER_COMMIT);
    struct index_table *table =
        atomic_exchange(&small->index.table, NULL); /* a visit would crash */
    /* Shrinking the other map takes it several rounds. */
    put_range(*state, BACKLOG);
    for (uint64_t key = 0; key < BACKLOG; key++)
        commit_drop(*state, key);
    AWAIT(depth_of(*state) <= 8);
    atomic_store(&small->index.table, table);
    mvstm_map_free(small);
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

int main(void)
{
    const struct CMUnitTest tests[] = {
        MAP_TEST(full_map_refuses_puts_and_still_validates_misses),
        MAP_TEST(misses_leave_nothing_behind),
        MAP_TEST(read_only_misses_make_no_entry),
        MAP_TEST(missing_one_key_again_and_again_costs_one_hold),
        MAP_TEST(old_reader_keeps_no_key_that_came_after_it),
        MAP_TEST(old_writer_keeps_one_entry_for_each_key_until_it_ends),
        MAP_TEST(entry_that_waits_for_a_snapshot_is_no_work_until_that_ends),
        MAP_TEST(stopped_look_up_keeps_its_own_entry_and_no_other),
        MAP_TEST(stopped_reaper_keeps_one_batch_and_leaves_the_rest_to_others),
        MAP_TEST(thread_reaps_after_its_transaction_and_not_under_its_snapshot),
        MAP_TEST(backlog_goes_although_its_holder_has_begun_again),
        MAP_TEST(stopped_glance_keeps_its_table),
        MAP_TEST(janitor_never_visits_a_map_that_has_stayed_small),
        MAP_TEST(freed_map_returns_its_memory_beside_an_older_snapshot),
        MAP_TEST(emptied_map_returns_entries_and_buckets_when_idle),
    };
    guard_against_hangs();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
