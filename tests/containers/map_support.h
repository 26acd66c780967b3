/* What the tests of the hash map share. Their keys are mostly 64-bit numbers. */
#ifndef TESTS_MAP_SUPPORT_H
#define TESTS_MAP_SUPPORT_H

#include "containers/scenario.h"

#include "containers/map_insides.h"

/* No test stores it. */
#define ABSENT UINT64_C(0xab5e47ab5e47)

static inline mvstm_word get(mvstm_tx *tx, mvstm_map *map, uint64_t key)
{
    mvstm_word value = ABSENT;
    const int result = mvstm_map_get(tx, map, &key, sizeof key, &value);
    REQUIRE(result == (value == ABSENT ? MVSTM_NOTFOUND : MVSTM_OK));
    return value;
}

static inline int put(mvstm_tx *tx, mvstm_map *map, uint64_t key, mvstm_word value)
{
    return mvstm_map_put(tx, map, &key, sizeof key, value);
}

static inline int drop(mvstm_tx *tx, mvstm_map *map, uint64_t key)
{
    return mvstm_map_remove(tx, map, &key, sizeof key);
}

static inline mvstm_tx *begin_own(unsigned flags)
{
    REQUIRE(mvstm_begin(mvstm_self(), flags) == MVSTM_OK);
    return mvstm_self();
}

/* Each of these three is a whole transaction. */

static inline void commit_put(mvstm_map *map, uint64_t key, mvstm_word value)
{
    REQUIRE(put(begin_own(MVSTM_SNAPSHOT), map, key, value) == MVSTM_OK);
    REQUIRE(mvstm_commit(mvstm_self()) == MVSTM_OK);
}

static inline void commit_drop(mvstm_map *map, uint64_t key)
{
    REQUIRE(drop(begin_own(MVSTM_SNAPSHOT), map, key) == MVSTM_OK);
    REQUIRE(mvstm_commit(mvstm_self()) == MVSTM_OK);
}

static inline mvstm_word committed(mvstm_map *map, uint64_t key)
{
    const mvstm_word value = get(begin_own(MVSTM_READ_ONLY), map, key);
    REQUIRE(mvstm_commit(mvstm_self()) == MVSTM_OK);
    return value;
}

static inline void reap(mvstm_map *map)
{
    mvstm_tx *tx = open_transaction(MVSTM_READ_ONLY);
    rebuild_all(tx, map);
    REQUIRE(commit_and_free(tx) == MVSTM_OK);
}

static inline struct occupancy occupancy(const struct map_index *index)
{
    mvstm_tx *tx = open_transaction(MVSTM_READ_ONLY);
    const struct occupancy result = occupancy_of(tx, index);
    REQUIRE(commit_and_free(tx) == MVSTM_OK);
    return result;
}

/* With those of absent keys that have yet to be dropped. */
static inline size_t entries_of(const mvstm_map *map)
{
    return occupancy(&map->main).entries + occupancy(&map->attic).entries;
}

static inline size_t size_of(mvstm_tx *tx, mvstm_map *map)
{
    size_t size = SIZE_MAX;
    REQUIRE(mvstm_map_size(tx, map, &size) == MVSTM_OK);
    return size;
}

struct census {
    size_t count;
    mvstm_word sum;
};

static inline int add_to_census(mvstm_tx *tx, const void *key, size_t len, mvstm_word value,
                                void *arg)
{
    struct census *census = arg;
    (void)tx;
    (void)key;
    (void)len;
    census->count++;
    census->sum += value;
    return MVSTM_OK;
}

static inline struct census take_census(mvstm_tx *tx, mvstm_map *map)
{
    struct census census = {0, 0};
    REQUIRE(mvstm_map_each(tx, map, add_to_census, &census) == MVSTM_OK);
    return census;
}

static inline int make_map(void **state)
{
    mvstm_check_set_handler(fail_on_violation, NULL);
    *state = mvstm_map_new();
    return *state ? 0 : -1;
}

static inline int free_map(void **state)
{
    mvstm_abort(mvstm_self());
    mvstm_map_free(*state);
    mvstm_check_flush();
    return 0;
}

/* The test's `*state` is a new map. */
#define MAP_TEST(test) cmocka_unit_test_setup_teardown(test, make_map, free_map)

#endif
