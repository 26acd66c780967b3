/* Growth and release of a location_table. */
#include "versions/location_table.h"

#define SMALLEST_CAPACITY 4

bool location_table_reserve(struct location_table *table, struct pool_cache *cache, size_t more)
{
    struct location_table grown = {NULL, SMALLEST_CAPACITY, table->count};
    while (grown.capacity < 2 * (table->count + more))
        grown.capacity *= 2;
    if (grown.capacity <= table->capacity)
        return true;

    /* Tables serve reads, which the memory limit does not refuse. */
    grown.slots = pool_alloc_zeroed(cache, grown.capacity * sizeof *grown.slots, BEYOND_LIMIT);
    if (!grown.slots)
        return false;
    for (size_t i = 0; i < table->capacity; i++) {
        if (table->slots[i].where)
            *location_table_probe(&grown, table->slots[i].where) = table->slots[i];
    }
    pool_free(table->slots);
    *table = grown;
    return true;
}

bool location_table_put_all(struct location_table *table, struct pool_cache *cache,
                            const struct location_slot *values, size_t count)
{
    if (2 * (table->count + count) > table->capacity &&
        !location_table_reserve(table, cache, count))
        return false;
    /* A copy, which the stores to its slots cannot be taken to change. */
    struct location_table filled = *table;
    for (size_t i = 0; i < count; i++)
        __builtin_prefetch(&filled.slots[location_table_home(&filled, values[i].where)]);
    for (size_t i = 0; i < count; i++) {
        struct location_slot *slot = location_table_probe(&filled, values[i].where);
        filled.count += !slot->where;
        *slot = values[i];
    }
    table->count = filled.count;
    return true;
}

void location_table_release(struct location_table *table)
{
    pool_free(table->slots);
    *table = (struct location_table){NULL, 0, 0};
}
