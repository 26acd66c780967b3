/* Hash tables with linear probing, kept at most two thirds full, and an array in pages. */
#include "table.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#define GOLDEN_RATIO UINT64_C(0x9e3779b97f4a7c15)
#define FNV_OFFSET UINT32_C(2166136261)
#define FNV_PRIME UINT32_C(16777619)

enum {
    FIRST_CAPACITY = 16,
    PAGE_IDS = 256,
    MAX_SHORT_DIGITS = 7 /* however they are scattered, such numbers fill only 40 MB of pages */
};

struct pair_slot {
    uint32_t first; /* NONE in a free slot */
    uint32_t second;
    uint32_t id;
};

static struct pair_slot *find_slot(const struct pair_table *table, uint32_t first, uint32_t second)
{
    uint64_t hash = ((uint64_t)first << 32 | second) * GOLDEN_RATIO;
    hash = (hash ^ hash >> 32) * GOLDEN_RATIO;
    for (size_t i = (size_t)(hash >> 32);; i++) {
        struct pair_slot *slot = &table->slots[i & (table->capacity - 1)];
        if (slot->first == NONE || (slot->first == first && slot->second == second))
            return slot;
    }
}

static void grow(struct pair_table *table)
{
    struct pair_table old = *table;
    table->capacity = old.capacity ? old.capacity * 2 : FIRST_CAPACITY;
    size_t size = table->capacity * sizeof *table->slots;
    table->slots = memset(reallocate(NULL, size), UINT8_MAX, size);
    for (size_t i = 0; i < old.capacity; i++)
        if (old.slots[i].first != NONE)
            *find_slot(table, old.slots[i].first, old.slots[i].second) = old.slots[i];
    free(old.slots);
}

uint32_t pair_table_get(const struct pair_table *table, uint32_t first, uint32_t second)
{
    return table->capacity ? find_slot(table, first, second)->id : NONE;
}

uint32_t *pair_table_at(struct pair_table *table, uint32_t first, uint32_t second)
{
    if (table->count * 3 >= table->capacity * 2)
        grow(table);
    struct pair_slot *slot = find_slot(table, first, second);
    if (slot->first == NONE) {
        *slot = (struct pair_slot){first, second, NONE};
        table->count++;
    }
    return &slot->id;
}

void pair_table_free(struct pair_table *table)
{
    free(table->slots);
}

uint32_t *number_table_at(struct number_table *table, uint32_t number)
{
    uint32_t page = number / PAGE_IDS;
    while (table->page_starts.count <= page)
        PUSH(table->page_starts, NONE);
    if (table->page_starts.at[page] == NONE) {
        table->page_starts.at[page] = table->ids.count;
        for (unsigned i = 0; i < PAGE_IDS; i++)
            PUSH(table->ids, NONE);
    }
    return &table->ids.at[table->page_starts.at[page] + number % PAGE_IDS];
}

void number_table_free(struct number_table *table)
{
    free(table->page_starts.at);
    free(table->ids.at);
}

static bool symbol_is(const struct symbols *symbols, uint32_t symbol, const char *text,
                      size_t length)
{
    uint32_t start = symbols->starts.at[symbol];
    uint32_t end =
        symbol + 1 < symbols->starts.count ? symbols->starts.at[symbol + 1] : symbols->bytes.count;
    return end - start == length + 1 && memcmp(symbols->bytes.at + start, text, length) == 0;
}

static uint32_t add_symbol(struct symbols *symbols, const char *text, size_t length)
{
    uint32_t start = symbols->bytes.count;
    PUSH(symbols->starts, start);
    for (size_t i = 0; i < length; i++)
        PUSH(symbols->bytes, text[i]);
    PUSH(symbols->bytes, '\0');
    return symbols->starts.count - 1;
}

/* NONE unless the text is the one plain spelling of a short number. */
static uint32_t short_number(const char *text, size_t length)
{
    if (length == 0 || length > MAX_SHORT_DIGITS || (length > 1 && text[0] == '0'))
        return NONE;
    uint32_t number = 0;
    for (size_t i = 0; i < length; i++) {
        if (text[i] < '0' || text[i] > '9')
            return NONE;
        number = number * 10 + (uint32_t)(text[i] - '0');
    }
    return number;
}

static uint32_t symbol_by_hash(struct symbols *symbols, const char *text, size_t length)
{
    uint32_t hash = FNV_OFFSET;
    for (size_t i = 0; i < length; i++)
        hash = (hash ^ (unsigned char)text[i]) * FNV_PRIME;
    for (uint32_t collisions = 0;; collisions++) {
        uint32_t *symbol = pair_table_at(&symbols->by_hash, collisions, hash);
        if (*symbol == NONE)
            *symbol = add_symbol(symbols, text, length);
        if (symbol_is(symbols, *symbol, text, length))
            return *symbol;
    }
}

/* Most keys and values come from counters, so those in use at one time are neighbours. */
uint32_t symbol_of(struct symbols *symbols, const char *text, size_t length)
{
    uint32_t number = short_number(text, length);
    if (number == NONE)
        return symbol_by_hash(symbols, text, length);
    uint32_t *symbol = number_table_at(&symbols->by_number, number);
    if (*symbol == NONE)
        *symbol = add_symbol(symbols, text, length);
    return *symbol;
}

const char *symbol_text(const struct symbols *symbols, uint32_t symbol)
{
    return symbols->bytes.at + symbols->starts.at[symbol];
}

void symbols_free(struct symbols *symbols)
{
    free(symbols->bytes.at);
    free(symbols->starts.at);
    number_table_free(&symbols->by_number);
    pair_table_free(&symbols->by_hash);
}
