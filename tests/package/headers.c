/*
 * Uses of the headers that headers_test.py cannot derive from a prototype. This is C and C++ at
 * once, and is only compiled.
 */
#include <mvstm.h>
#include <stdbool.h>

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

struct record {
    struct record *next;
    void (*callback)(void *);
    uint64_t total;
    double weight;
    float share;
    enum colour colour;
    short small;
    signed char tiny;
    bool flag;
};

int plain_calls_take_every_scalar(mvstm_tx *tx, struct record *to, const struct record *from);

int plain_calls_take_every_scalar(mvstm_tx *tx, struct record *to, const struct record *from)
{
    mvstm_store(tx, &to->next, mvstm_load(tx, &mvstm_load(tx, &from->next)->next));
    mvstm_store(tx, &to->callback, mvstm_load(tx, &from->callback));
    mvstm_store(tx, &to->weight, mvstm_load(tx, &from->weight) / 2);
    mvstm_store(tx, &to->share, mvstm_load(tx, &from->share));
    mvstm_store(tx, &to->colour, mvstm_load(tx, &from->flag) ? GREEN : RED);
    mvstm_store(tx, &to->small, mvstm_load(tx, &from->tiny));
    mvstm_store(tx, &to->flag, true);
    (void)mvstm_load(tx, &from->total);
    mvstm_ensure_at(tx, &from->next);
    return mvstm_add_at(tx, &to->total, -1);
}

int numbers_are_keys(mvstm_tx *tx, mvstm_omap *map, const mvstm_cursor *at);

int numbers_are_keys(mvstm_tx *tx, mvstm_omap *map, const mvstm_cursor *at)
{
    mvstm_omap_remove(tx, map, MVSTM_INT_KEY(mvstm_key_to_int(at->key) - 1));
    return mvstm_omap_put(tx, map, MVSTM_UINT_KEY(mvstm_key_to_uint(at->key) + 1), 1);
}

int calls_nest_on_one_line(mvstm_tx *tx, mvstm_var *var);

int calls_nest_on_one_line(mvstm_tx *tx, mvstm_var *var)
{
    mvstm_write(tx, var, mvstm_read(tx, &first_values[mvstm_read(tx, var)]) + mvstm_read(tx, var));
    mvstm_write_ptr(tx, var, mvstm_read_ptr(tx, var));
    mvstm_write_int(tx, var, mvstm_read_int(tx, var) - 1);
    mvstm_write_double(tx, var, mvstm_read_double(tx, var) / 2);
    return mvstm_write_bytes(tx, position, &origin, sizeof origin);
}
