/* vacation: the travel agency, with each table a balanced search tree of its own rows. */
#include "../tables/search_tree.h"

typedef struct tree_node row_head;

#include "agency.h"

static tm_cell roots[TABLES];

static void table_open(size_t table, void *records, size_t size)
{
    tree_build(&roots[table], records, ROWS, size);
}

static void table_close(UNUSED size_t table)
{
}

static ALWAYS_INLINE void *table_find(tm_tx *tx, size_t table, tm_word key)
{
    return tree_find(tx, &roots[table], key);
}

static const struct workload workloads[] = {
    {"vacation", "book, cancel and restock cars, flights and rooms", &tm_backend, CREW_ALIKE,
     set_up, work, verify, tear_down, NULL},
};

REGISTER_WORKLOADS(workloads)
