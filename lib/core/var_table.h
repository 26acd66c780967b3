/* A hash table from a var's address to a word, for one thread. All-zero bytes are an empty one. */
#ifndef MVSTM_VAR_TABLE_H
#define MVSTM_VAR_TABLE_H

#include <mvstm.h>

#include "memory/pool.h"

struct var_slot {
    const mvstm_var *var; /* NULL in an empty slot */
    uint64_t word;
};

struct var_table {
    struct var_slot *slots; /* from the pool */
    size_t capacity;        /* a power of two, at least twice the count */
    size_t count;
};

static inline uint64_t var_number(const mvstm_var *var)
{
    return (uintptr_t)var / sizeof *var;
}

/* Hashes to one of `range` values, a power of two above 1. A single multiplication would bunch
 * up vars that lie a large power of two apart. */
static inline size_t scatter(uint64_t number, size_t range)
{
    const uint64_t golden_ratio = UINT64_C(0x9e3779b97f4a7c15);
    const uint64_t product = number * golden_ratio;

    return (product ^ product >> 32) * golden_ratio >> (__builtin_clzl(range) + 1);
}

/* Where the search for a var starts. Neighbours get neighbouring slots, so a pass over an array is
 * one over the table. Each stretch of memory as long as the table has an offset of its own. */
static inline size_t var_table_home(const struct var_table *table, const mvstm_var *var)
{
    const size_t mask = table->capacity - 1;
    return (var_number(var) + scatter(var_number(var) & ~mask, table->capacity)) & mask;
}

/* Full slots come in long runs, so each var has its own stride, of at least a quarter of the table
 * either way round. It is odd, and so misses no slot. */
static inline size_t var_table_next(const struct var_table *table, const mvstm_var *var,
                                    size_t index)
{
    const size_t stride = table->capacity / 4 + scatter(var_number(var), table->capacity) / 2;
    return (index + (stride | 1)) & (table->capacity - 1);
}

/* The var's slot, or the empty one where it belongs. The table must have slots. */
static inline struct var_slot *var_table_probe(const struct var_table *table, const mvstm_var *var)
{
    size_t index = var_table_home(table, var);
    while (table->slots[index].var && table->slots[index].var != var)
        index = var_table_next(table, var, index);
    return &table->slots[index];
}

static inline const struct var_slot *var_table_find(const struct var_table *table,
                                                    const mvstm_var *var)
{
    const struct var_slot *slot = table->slots ? var_table_probe(table, var) : NULL;
    return slot && slot->var ? slot : NULL;
}

/* Makes room for `more` vars. False, with the table unchanged, if memory is short. */
bool var_table_reserve(struct var_table *table, struct pool_cache *cache, size_t more);

/* Adds or replaces. False, with the table unchanged, if memory is short. */
static inline bool var_table_put(struct var_table *table, struct pool_cache *cache,
                                 const mvstm_var *var, uint64_t word)
{
    if (2 * table->count >= table->capacity && !var_table_reserve(table, cache, 1))
        return false;
    struct var_slot *slot = var_table_probe(table, var);
    table->count += !slot->var;
    *slot = (struct var_slot){var, word};
    return true;
}

/* As var_table_put() for each, but their cache misses overlap. */
bool var_table_put_all(struct var_table *table, struct pool_cache *cache,
                       const struct var_slot *values, size_t count);

/* Leaves an empty table. */
void var_table_release(struct var_table *table);

#endif
