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

/* Fibonacci hashing. The upper bits are the good ones. */
static inline uint64_t var_hash(const mvstm_var *var)
{
    return (uintptr_t)var / sizeof *var * UINT64_C(0x9e3779b97f4a7c15);
}

/* The var's slot, or the empty one where it belongs. The table must have slots. */
static inline struct var_slot *var_table_probe(const struct var_table *table, const mvstm_var *var)
{
    size_t index = var_hash(var) >> (__builtin_clzl(table->capacity) + 1);
    while (table->slots[index].var && table->slots[index].var != var)
        index = (index + 1) & (table->capacity - 1);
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

/* Leaves an empty table. */
void var_table_release(struct var_table *table);

#endif
