/*
 * An ordered map from integers to words: mvstm_omap, or for the other back ends a B+ tree of cells.
 * Apart from opening and closing, the calls are for use inside a body.
 */
#ifndef BENCH_ORDERED_TABLE_H
#define BENCH_ORDERED_TABLE_H

#include "../backends/tm.h"

#define ORDERED_ABSENT UINT64_MAX

/* What a scan saw. Start it with `next_key` at the bottom of the range. */
struct scan {
    tm_word next_key;
    tm_word count;
    tm_word sum;
    tm_word sum_by_key;
    tm_word out_of_order;
};

static ALWAYS_INLINE void scan_add(struct scan *scan, tm_word key, tm_word value)
{
    scan->out_of_order += key < scan->next_key;
    scan->next_key = key + 1;
    scan->count++;
    scan->sum += value;
    scan->sum_by_key += value * key;
}

#if TM_LIBRARY_CONTAINERS

struct ordered_table {
    mvstm_omap *map;
};

static inline void ordered_open(struct ordered_table *table)
{
    table->map = require_block(mvstm_omap_new());
}

static inline void ordered_close(struct ordered_table *table)
{
    mvstm_omap_free(table->map);
}

static ALWAYS_INLINE tm_word ordered_get(tm_tx *tx, struct ordered_table *table, tm_word key)
{
    tm_word value;
    const int status = mvstm_omap_get(tx, table->map, MVSTM_UINT_KEY(key), &value);

    if (status == MVSTM_NOTFOUND)
        return ORDERED_ABSENT;
    require_ok(status);
    return value;
}

static ALWAYS_INLINE void ordered_put(tm_tx *tx, struct ordered_table *table, tm_word key,
                                      tm_word value)
{
    require_ok(mvstm_omap_put(tx, table->map, MVSTM_UINT_KEY(key), value));
}

/* The key must be present. */
static ALWAYS_INLINE void ordered_remove(tm_tx *tx, struct ordered_table *table, tm_word key)
{
    require_ok(mvstm_omap_remove(tx, table->map, MVSTM_UINT_KEY(key)));
}

static inline int ordered_visit(mvstm_tx *tx, const void *key, size_t length, mvstm_word value,
                                void *scan)
{
    (void)tx;
    scan_add(scan, length == sizeof(mvstm_number_key) ? mvstm_key_to_uint(key) : 0, value);
    return MVSTM_OK;
}

/* Covers the keys from `from` up to, but not including, `to`. */
static ALWAYS_INLINE struct scan ordered_scan(tm_tx *tx, struct ordered_table *table, tm_word from,
                                              tm_word to)
{
    struct scan scan = {.next_key = from};

    require_ok(mvstm_omap_range(tx, table->map, MVSTM_UINT_KEY(from), MVSTM_UINT_KEY(to),
                                ordered_visit, &scan));
    return scan;
}

#else
#include "btree.h"
#endif

#endif
