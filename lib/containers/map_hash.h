/*
 * The hash of a key: XXH3, under a random secret for each map. A mere seed would leave most of the
 * secret public, and with it ways to make keys collide.
 */
#ifndef MVSTM_MAP_HASH_H
#define MVSTM_MAP_HASH_H

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "containers/map_layout.h"

_Static_assert(MAP_SECRET_BYTES >= XXH3_SECRET_SIZE_MIN, "XXH3 reads this much of its secret");

static ALWAYS_INLINE uint64_t map_hash(const mvstm_map *map, const void *key, size_t len)
{
    const uint64_t hash = XXH3_64bits_withSecret(key, len, map->secret, sizeof map->secret);
    return (hash & ~(uint64_t)LONG_KEY) | earlier(len, LONG_KEY);
}

#endif
