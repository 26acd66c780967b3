/*
 * One source for both kinds of location. A cell is a var, or with PLAIN_CELLS a word of plain
 * memory. Tests that are built both ways call either kind a var.
 */
#ifndef TESTS_CELL_H
#define TESTS_CELL_H

#include <mvstm.h>
#include <stdbool.h>

#ifdef PLAIN_CELLS
#define CELLS_ARE_PLAIN 1
typedef mvstm_word test_cell;
#define CELL_INIT(value) ((mvstm_word)(value))
#define cell_init(cell, value) ((void)(*(cell) = (value)))
#define cell_read(tx, cell) mvstm_load(tx, cell_at(cell))
#define cell_write(tx, cell, value) mvstm_store(tx, cell_at(cell), value)
#define cell_add(tx, cell, delta) mvstm_add_at(tx, cell_at(cell), delta)
#define cell_ensure(tx, cell) mvstm_ensure_at(tx, cell_at(cell))
#define cell_read_bytes mvstm_load_bytes
#define cell_write_bytes mvstm_store_bytes

/* Gives a body's argument its type. */
static inline test_cell *cell_at(const test_cell *cell)
{
    return (test_cell *)cell;
}
#else
#define CELLS_ARE_PLAIN 0
typedef mvstm_var test_cell;
#define CELL_INIT MVSTM_VAR_INIT
#define cell_init mvstm_var_init
#define cell_read mvstm_read
#define cell_write mvstm_write
#define cell_add mvstm_add
#define cell_ensure mvstm_ensure
#define cell_read_bytes mvstm_read_bytes
#define cell_write_bytes mvstm_write_bytes
#endif

static inline bool cells_are_lock_free(void)
{
    return !CELLS_ARE_PLAIN || mvstm_plain_is_lock_free();
}

#define cell_read_int(tx, cell) ((int64_t)cell_read(tx, cell))
#define cell_read_ptr(tx, cell) ((void *)(uintptr_t)cell_read(tx, cell))
#define cell_write_int(tx, cell, value) cell_write(tx, cell, (mvstm_word)(value))
#define cell_write_ptr(tx, cell, value) cell_write(tx, cell, (uintptr_t)(value))

#endif
