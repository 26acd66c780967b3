/* A map from words to pointers: insertion, removal and resizing. */
#include "check/table.h"

#include "check/pages.h"

enum {
    LEAST_CAPACITY = 64,
    SHRINK_RATIO = 16
};

static bool resize(struct table *table, size_t capacity)
{
    const struct table resized = {pages_alloc(capacity * sizeof *resized.slots), capacity,
                                  table->count};

    if (!resized.slots)
        return false;
    for (size_t i = 0; i < table->capacity; i++) {
        if (table->slots[i].value)
            *table_probe(&resized, table->slots[i].key) = table->slots[i];
    }
    free(table->slots);
    *table = resized;
    return true;
}

struct table_slot *table_claim(struct table *table, uint64_t key)
{
    if (2 * table->count >= table->capacity &&
        !resize(table, table->capacity > 0 ? 2 * table->capacity : LEAST_CAPACITY))
        return NULL;

    struct table_slot *slot = table_probe(table, key);
    table->count += !slot->value;
    slot->key = key;
    return slot;
}

bool table_put(struct table *table, uint64_t key, void *value)
{
    struct table_slot *slot = table_claim(table, key);

    if (slot)
        slot->value = value;
    return slot;
}

/* Moves up each later entry whose probe passes over the hole, so no tombstone is needed. */
static void close_hole(struct table *table, size_t hole)
{
    const size_t mask = table->capacity - 1;

    for (size_t i = (hole + 1) & mask; table->slots[i].value; i = (i + 1) & mask) {
        const size_t home = hash_place(table->slots[i].key, table->capacity);
        if (((i - home) & mask) >= ((i - hole) & mask)) {
            table->slots[hole] = table->slots[i];
            hole = i;
        }
    }
    table->slots[hole].value = NULL;
}

void *table_remove(struct table *table, uint64_t key)
{
    void *value = table_get(table, key);

    if (!value)
        return NULL;
    close_hole(table, (size_t)(table_probe(table, key) - table->slots));
    table->count--;
    if (table->capacity > LEAST_CAPACITY && table->count * SHRINK_RATIO < table->capacity)
        (void)resize(table, table->capacity / 2);
    return value;
}

void table_remove_range(struct table *table, uint64_t start, uint64_t size, uint64_t step,
                        void (*remove)(uint64_t key, void *context), void *context)
{
    if (size / step < table->capacity) {
        for (uint64_t offset = -start % step; offset < size; offset += step) {
            if (table_get(table, start + offset))
                remove(start + offset, context);
        }
        return;
    }
    /* A removal moves later entries up, and may halve the table. */
    for (size_t i = 0, capacity = table->capacity; i < capacity;) {
        if (table->slots[i].value && table->slots[i].key - start < size)
            remove(table->slots[i].key, context);
        else
            i++;
        if (capacity != table->capacity)
            i = 0;
        capacity = table->capacity;
    }
}

void table_free(struct table *table, void (*release)(void *value))
{
    for (size_t i = 0; release && i < table->capacity; i++) {
        if (table->slots[i].value)
            release(table->slots[i].value);
    }
    free(table->slots);
    *table = (struct table){0};
}
