/* A hash table from a location to a word, for one thread. All-zero bytes are an empty one. */
#ifndef MVSTM_LOCATION_TABLE_H
#define MVSTM_LOCATION_TABLE_H

#include "versions/location.h"

struct location_slot {
    location where; /* 0 in an empty slot */
    uint64_t word;
};

struct location_table {
    struct location_slot *slots; /* from the pool */
    size_t capacity;             /* a power of two, at least twice the count */
    size_t count;
};

static inline uint64_t location_number(location where)
{
    return location_is_plain(where) ? where / WORD_BYTES : where / sizeof(mvstm_var);
}

/* Hashes to one of `range` values, a power of two above 1. A single multiplication would bunch
 * up locations that lie a large power of two apart. */
static inline size_t scatter(uint64_t number, size_t range)
{
    const uint64_t golden_ratio = UINT64_C(0x9e3779b97f4a7c15);
    const uint64_t product = number * golden_ratio;

    return (product ^ product >> 32) * golden_ratio >> (__builtin_clzl(range) + 1);
}

/* Where the search for a location starts. Neighbours get neighbouring slots, so a pass over an
 * array is one over the table. Each stretch of memory as long as the table has an offset of its
 * own. */
static inline size_t location_table_home(const struct location_table *table, location where)
{
    const size_t mask = table->capacity - 1;
    return (location_number(where) + scatter(location_number(where) & ~mask, table->capacity)) &
           mask;
}

/* Full slots come in long runs, so each location has its own stride, of at least a quarter of the
 * table either way round. It is odd, and so misses no slot. */
static inline size_t location_table_next(const struct location_table *table, location where,
                                         size_t index)
{
    const size_t stride =
        table->capacity / 4 + scatter(location_number(where), table->capacity) / 2;
    return (index + (stride | 1)) & (table->capacity - 1);
}

/* The location's slot, or the empty one where it belongs. The table must have slots. */
static inline struct location_slot *location_table_probe(const struct location_table *table,
                                                         location where)
{
    size_t index = location_table_home(table, where);
    while (table->slots[index].where && table->slots[index].where != where)
        index = location_table_next(table, where, index);
    return &table->slots[index];
}

static inline const struct location_slot *location_table_find(const struct location_table *table,
                                                              location where)
{
    const struct location_slot *slot = table->slots ? location_table_probe(table, where) : NULL;
    return slot && slot->where ? slot : NULL;
}

/* Makes room for `more` locations. False, with the table unchanged, if memory is short. */
bool location_table_reserve(struct location_table *table, struct pool_cache *cache, size_t more);

/* Adds or replaces. False, with the table unchanged, if memory is short. */
static inline bool location_table_put(struct location_table *table, struct pool_cache *cache,
                                      location where, uint64_t word)
{
    if (2 * table->count >= table->capacity && !location_table_reserve(table, cache, 1))
        return false;
    struct location_slot *slot = location_table_probe(table, where);
    table->count += !slot->where;
    *slot = (struct location_slot){where, word};
    return true;
}

/* As location_table_put() for each, but their cache misses overlap. */
bool location_table_put_all(struct location_table *table, struct pool_cache *cache,
                            const struct location_slot *values, size_t count);

/* Leaves an empty table. */
void location_table_release(struct location_table *table);

#endif
