/* vacation-maps: the travel agency, with each table an ordered map from keys to rows. */
#include "../tables/ordered_table.h"

typedef struct {
    tm_word key;
} row_head;

#include "agency.h"

static struct ordered_table tables[TABLES];

struct listing {
    struct ordered_table *table;
    const row_head *row;
};

static ALWAYS_INLINE int list_body(tm_tx *tx, void *arg)
{
    const struct listing *op = arg;

    ordered_put(tx, op->table, tm_constant(&op->row->key), (uintptr_t)op->row);
    return 0;
}

static TM_RUNNER void run_list(tm_thread *thread, struct listing op)
{
    TM_RUN(thread, TM_READ_WRITE, list_body, &op);
}

static void table_open(size_t table, void *records, size_t size)
{
    tm_thread thread = tm_attach();

    ordered_open(&tables[table]);
    for (size_t row = 0; row < ROWS; row++)
        run_list(&thread, (struct listing){&tables[table], (void *)((char *)records + row * size)});
    tm_detach(&thread);
}

static void table_close(size_t table)
{
    ordered_close(&tables[table]);
}

static ALWAYS_INLINE void *table_find(tm_tx *tx, size_t table, tm_word key)
{
    const tm_word row = ordered_get(tx, &tables[table], key);

    return row != ORDERED_ABSENT ? (void *)(uintptr_t)row : NULL;
}

static const struct workload workloads[] = {
    {"vacation-maps", "the same, with its tables in ordered maps", &tm_backend, CREW_ALIKE, set_up,
     work, verify, tear_down, NULL},
};

REGISTER_WORKLOADS(workloads)
