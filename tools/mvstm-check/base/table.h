/* Tables that give an id: for a pair of ids, for a number, and for text. Zero bytes are empty. */
#ifndef CHECK_TOOL_TABLE_H
#define CHECK_TOOL_TABLE_H

#include "check/table.h"
#include "vector.h"

struct pair_table {
    struct table pairs;
};

/* NONE if the pair is absent. */
uint32_t pair_table_get(const struct pair_table *table, uint32_t first, uint32_t second);
/* Where the pair's id is kept, NONE at first. Good until the next call. */
uint32_t *pair_table_at(struct pair_table *table, uint32_t first, uint32_t second);
void pair_table_free(struct pair_table *table);

/* For numbers that lie close together. Unlike a hash table it keeps neighbours in one cache line.
 */
struct number_table {
    id_vector page_starts; /* in `ids`, or NONE */
    id_vector ids;
};

/* Where the number's id is kept, NONE at first. Good until the next call. */
uint32_t *number_table_at(struct number_table *table, uint32_t number);
void number_table_free(struct number_table *table);

/* Equal texts get equal ids, counted from 0. */
struct symbols {
    VECTOR(char) bytes;
    id_vector starts;
    struct number_table by_number; /* the texts that are short decimal numbers */
    struct pair_table by_hash;     /* the rest: (number of earlier texts with that hash, hash) */
};

uint32_t symbol_of(struct symbols *symbols, const char *text, size_t length);
/* Good until the next call of symbol_of(). */
const char *symbol_text(const struct symbols *symbols, uint32_t symbol);
void symbols_free(struct symbols *symbols);

#endif
