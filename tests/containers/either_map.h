/* One set of calls for both kinds of map, so that a test runs on each. Keys are numbers. */
#ifndef TESTS_EITHER_MAP_H
#define TESTS_EITHER_MAP_H

#include "containers/scenario.h"

/* One of the two is NULL. */
struct either {
    mvstm_map *hashed;
    mvstm_omap *ordered;
};

#define EITHER(call, tx, map, ...)                                                                 \
    ((map)->hashed ? mvstm_map_##call(tx, (map)->hashed, __VA_ARGS__)                              \
                   : mvstm_omap_##call(tx, (map)->ordered, __VA_ARGS__))

static inline int clear(mvstm_tx *tx, const struct either *map)
{
    return map->hashed ? mvstm_map_clear(tx, map->hashed) : mvstm_omap_clear(tx, map->ordered);
}

static inline int put(mvstm_tx *tx, const struct either *map, uint64_t key, mvstm_word value)
{
    return EITHER(put, tx, map, MVSTM_UINT_KEY(key), value);
}

static inline size_t size_of(mvstm_tx *tx, const struct either *map)
{
    size_t size = SIZE_MAX;
    REQUIRE(EITHER(size, tx, map, &size) == MVSTM_OK);
    return size;
}

/* Commits the keys from `first` to before `end`, each with its number for a value. */
static inline void fill(const struct either *map, uint64_t first, uint64_t end)
{
    mvstm_tx *tx = open_transaction(MVSTM_SNAPSHOT);

    for (uint64_t key = first; key < end; key++)
        put(tx, map, key, key);
    REQUIRE(commit_and_free(tx) == MVSTM_OK);
}

#endif
