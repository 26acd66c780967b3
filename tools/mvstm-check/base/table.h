/* Two hash tables: from a pair of ids to an id, and from text to an id. Zero bytes are empty. */
#ifndef CHECK_TOOL_TABLE_H
#define CHECK_TOOL_TABLE_H

#include "vector.h"

struct pair_table {
    struct pair_slot *slots;
    size_t count;
    size_t capacity;
};

/* NONE if the pair is absent. */
uint32_t pair_table_get(const struct pair_table *table, uint32_t first, uint32_t second);
/* Where the pair's id is kept, NONE at first. Good until the next call. `first` is not NONE. */
uint32_t *pair_table_at(struct pair_table *table, uint32_t first, uint32_t second);
void pair_table_free(struct pair_table *table);

/* Equal texts get equal ids, counted from 0. */
struct symbols {
    VECTOR(char) bytes;
    id_vector starts;
    struct pair_table by_hash; /* (hash, number of earlier texts with that hash) */
};

uint32_t symbol_of(struct symbols *symbols, const char *text, size_t length);
/* Good until the next call of symbol_of(). */
const char *symbol_text(const struct symbols *symbols, uint32_t symbol);
void symbols_free(struct symbols *symbols);

#endif
