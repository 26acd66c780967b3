/* A map from words to pointers, by linear probing. It is open so that lookups can be prefetched. */
#ifndef MVSTM_CHECK_TABLE_H
#define MVSTM_CHECK_TABLE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct table_slot {
    uint64_t key;
    union {
        void *value;         /* NULL in an empty slot */
        uint32_t numbers[2]; /* in place of a pointer; not both 0 */
    };
};

/* All-zero is empty. The capacity is 0 or a power of two, and at least twice the count. */
struct table {
    struct table_slot *slots;
    size_t capacity;
    size_t count;
};

/* Spreads a key over `capacity` places, a power of two above 1. */
static inline size_t hash_place(uint64_t key, size_t capacity)
{
    /* The turn makes the addresses of adjacent vars consecutive, which the product spreads best. */
    const uint64_t turned = key >> 4 | key << 60;

    return (size_t)(turned * UINT64_C(0x9e3779b97f4a7c15) >> (64 - __builtin_ctzll(capacity)));
}

/* The key's slot, or the empty one where it would go. The capacity must not be 0. */
static inline struct table_slot *table_probe(const struct table *table, uint64_t key)
{
    size_t place = hash_place(key, table->capacity);

    while (table->slots[place].value && table->slots[place].key != key)
        place = (place + 1) & (table->capacity - 1);
    return &table->slots[place];
}

static inline void *table_get(const struct table *table, uint64_t key)
{
    return table->count > 0 ? table_probe(table, key)->value : NULL;
}

/* The key's slot. If that is empty the caller must fill it. NULL for lack of memory. */
struct table_slot *table_claim(struct table *table, uint64_t key);
/* Adds or replaces. `value` is not NULL. False for lack of memory. */
bool table_put(struct table *table, uint64_t key, void *value);
/* The value that was removed, or NULL. */
void *table_remove(struct table *table, uint64_t key);
/* Calls `remove`, which must remove it, for each key in a range. Keys are multiples of `step`. */
void table_remove_range(struct table *table, uint64_t start, uint64_t size, uint64_t step,
                        void (*remove)(uint64_t key, void *context), void *context);
/* Empties the table, handing each value to `release` unless that is NULL. */
void table_free(struct table *table, void (*release)(void *value));

#endif
