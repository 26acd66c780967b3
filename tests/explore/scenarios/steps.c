/* The steps that several families of scenarios share. */
#include "explore/scenarios/steps.h"

mvstm_var x, y, z, scratch;

mvstm_tx *begin(unsigned flags)
{
    mvstm_tx *tx = mvstm_self();
    REQUIRE(mvstm_begin(tx, flags) == MVSTM_OK);
    return tx;
}

bool try_commit(mvstm_tx *tx)
{
    const int result = mvstm_commit(tx);
    REQUIRE(result == MVSTM_OK || result == MVSTM_CONFLICT);
    return result == MVSTM_OK;
}

void commit(mvstm_tx *tx)
{
    REQUIRE(try_commit(tx));
}

void atomically(unsigned flags, mvstm_body *body, void *arg)
{
    REQUIRE(mvstm_atomic(flags, body, arg) == MVSTM_OK);
}

mvstm_word get(const mvstm_var *var)
{
    mvstm_tx *tx = begin(MVSTM_READ_ONLY);
    const mvstm_word value = mvstm_read(tx, var);
    commit(tx);
    return value;
}

void set(mvstm_var *var, mvstm_word value)
{
    mvstm_tx *tx;
    do {
        tx = begin(MVSTM_SNAPSHOT);
        mvstm_write(tx, var, value);
    } while (!try_commit(tx));
}

static int increment_each(mvstm_tx *tx, void *vars)
{
    for (mvstm_var **var = vars; *var; var++)
        mvstm_write(tx, *var, mvstm_read(tx, *var) + 1);
    return MVSTM_OK;
}

void increment_x_and_y(void)
{
    atomically(MVSTM_SNAPSHOT, increment_each, (mvstm_var *[]){&x, &y, NULL});
}

void increment_x_y_and_z(void)
{
    atomically(MVSTM_SNAPSHOT, increment_each, (mvstm_var *[]){&x, &y, &z, NULL});
}

void require_x_equals_y(void)
{
    mvstm_tx *tx = begin(MVSTM_READ_ONLY);
    const mvstm_word first = mvstm_read(tx, &x);
    REQUIRE(mvstm_read(tx, &y) == first);
    commit(tx);
}

void set_x(void)
{
    set(&x, 1);
}

void increment_twice(void)
{
    increment_x_and_y();
    increment_x_and_y();
}

void read_twice(void)
{
    require_x_equals_y();
    require_x_equals_y();
}

void require_three_increments(void)
{
    REQUIRE(get(&x) == 3 && get(&y) == 3);
}

bool may_wait_for_lock(void)
{
    return true;
}

void advance_clock(unsigned commits)
{
    for (unsigned i = 0; i < commits; i++)
        set(&scratch, i);
}
