/* Ids in the checker's hash table, and in an array of pages. */
#include "table.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#define FNV_OFFSET UINT32_C(2166136261)
#define FNV_PRIME UINT32_C(16777619)

enum {
    PAGE_IDS = 256,
    MAX_SHORT_DIGITS = 7 /* however they are scattered, such numbers fill only 40 MB of pages */
};

/* What a pair's slot holds. */
enum {
    SLOT_ID,
    SLOT_TAKEN
};

static uint64_t key_of_pair(uint32_t first, uint32_t second)
{
    return (uint64_t)first << 32 | second;
}

uint32_t pair_table_get(const struct pair_table *table, uint32_t first, uint32_t second)
{
    const struct table_slot *slot =
        table->pairs.count ? table_probe(&table->pairs, key_of_pair(first, second)) : NULL;
    return slot && slot->value ? slot->numbers[SLOT_ID] : NONE;
}

uint32_t *pair_table_at(struct pair_table *table, uint32_t first, uint32_t second)
{
    struct table_slot *slot = table_claim(&table->pairs, key_of_pair(first, second));
    if (!slot)
        out_of_memory();
    if (!slot->value) {
        slot->numbers[SLOT_ID] = NONE;
        slot->numbers[SLOT_TAKEN] = true;
    }
    return &slot->numbers[SLOT_ID];
}

void pair_table_free(struct pair_table *table)
{
    table_free(&table->pairs, NULL);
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
