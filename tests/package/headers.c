/*
 * Uses of the headers that headers_test.py cannot derive from a prototype. This is C and C++ at
 * once, and is only compiled.
 */
#include <mvstm.h>

enum colour {
    RED,
    GREEN
};

struct point {
    double x, y;
};

static struct point origin;
static mvstm_var position[MVSTM_VARS_FOR(sizeof(struct point))];
static mvstm_var first_values[] = {
    MVSTM_VAR_INIT(1),     MVSTM_VAR_INIT(-2),      MVSTM_VAR_INIT(UINT64_MAX),
    MVSTM_VAR_INIT(GREEN), MVSTM_VAR_INIT(&origin), MVSTM_VAR_INIT("text"),
    MVSTM_VAR_INIT(NULL),  MVSTM_VAR_INIT(1 + 2),   MVSTM_VAR_INIT(mvstm_version),
};

int calls_nest_on_one_line(mvstm_tx *tx, mvstm_var *var);

int calls_nest_on_one_line(mvstm_tx *tx, mvstm_var *var)
{
    mvstm_write(tx, var, mvstm_read(tx, &first_values[mvstm_read(tx, var)]) + mvstm_read(tx, var));
    mvstm_write_ptr(tx, var, mvstm_read_ptr(tx, var));
    mvstm_write_int(tx, var, mvstm_read_int(tx, var) - 1);
    mvstm_write_double(tx, var, mvstm_read_double(tx, var) / 2);
    return mvstm_write_bytes(tx, position, &origin, sizeof origin);
}
