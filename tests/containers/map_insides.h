/* Looking into the indexes of a hash map, and rebuilding them. Each call needs an open transaction.
 */
#ifndef TESTS_MAP_INSIDES_H
#define TESTS_MAP_INSIDES_H

#include "containers/map_limbo.h"
#include "containers/map_rebuild.h"

struct occupancy {
    size_t entries; /* with those of absent keys */
    size_t slots;
};

static inline struct occupancy occupancy_of(mvstm_tx *tx, const struct map_index *index)
{
    struct occupancy occupancy = {0, 0};
    uint64_t hash = 0;

    for (const struct map_directory *directory = limbo_guard(tx, index); directory;) {
        const struct map_part part = directory_part(directory, hash);
        occupancy.entries += advice_read(&part.segment->used);
        occupancy.slots += part.capacity;
        hash = part_last_hash(part, hash) + 1;
        if (hash == 0)
            break;
    }
    limbo_unguard(tx);
    return occupancy;
}

static inline void rebuild_index(mvstm_tx *tx, mvstm_map *map, const struct map_index *index)
{
    uint64_t hash = 0;

    while (index_directory(index) &&
           (index == &map->main ? rebuild_main(tx, map, hash) : rebuild_attic(tx, map, hash))) {
        hash = part_last_hash(directory_part(limbo_guard(tx, index), hash), hash) + 1;
        if (hash == 0)
            break;
    }
    limbo_unguard(tx);
}

/* Does now what would be done later, so that an entry that is wrongly dropped shows. */
static inline void rebuild_all(mvstm_tx *tx, mvstm_map *map)
{
    rebuild_index(tx, map, &map->main);
    rebuild_index(tx, map, &map->attic);
}

#endif
