/* Growth and release of a var_table. */
#include "core/var_table.h"

#define SMALLEST_CAPACITY 4

bool var_table_reserve(struct var_table *table, struct pool_cache *cache, size_t more)
{
    struct var_table grown = {NULL, SMALLEST_CAPACITY, table->count};
    while (grown.capacity < 2 * (table->count + more))
        grown.capacity *= 2;
    if (grown.capacity <= table->capacity)
        return true;

    /* Tables serve reads, which the memory limit does not refuse. */
    grown.slots = pool_alloc_zeroed(cache, grown.capacity * sizeof *grown.slots, BEYOND_LIMIT);
    if (!grown.slots)
        return false;
    for (size_t i = 0; i < table->capacity; i++) {
        if (table->slots[i].var)
            *var_table_probe(&grown, table->slots[i].var) = table->slots[i];
    }
    pool_free(table->slots);
    *table = grown;
    return true;
}

bool var_table_put_all(struct var_table *table, struct pool_cache *cache,
                       const struct var_slot *values, size_t count)
{
    if (2 * (table->count + count) > table->capacity && !var_table_reserve(table, cache, count))
        return false;
    /* A copy, which the stores to its slots cannot be taken to change. */
    struct var_table filled = *table;
    for (size_t i = 0; i < count; i++)
        __builtin_prefetch(&filled.slots[var_table_home(&filled, values[i].var)]);
    for (size_t i = 0; i < count; i++) {
        struct var_slot *slot = var_table_probe(&filled, values[i].var);
        filled.count += !slot->var;
        *slot = values[i];
    }
    table->count = filled.count;
    return true;
}

void var_table_release(struct var_table *table)
{
    pool_free(table->slots);
    *table = (struct var_table){NULL, 0, 0};
}
