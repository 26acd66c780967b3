/* The steps that several families of scenarios share. */
#include "explore/scenarios/steps.h"

mvstm_var x, y, z, w, scratch;

void init_at(mvstm_var *var, mvstm_word value)
{
    if (run_setting->is_plain)
        var->mvstm__value = value;
    else
        mvstm_var_init(var, value);
}

mvstm_word read_at(mvstm_tx *tx, const mvstm_var *var)
{
    return run_setting->is_plain ? mvstm_load(tx, &var->mvstm__value) : mvstm_read(tx, var);
}

int write_at(mvstm_tx *tx, mvstm_var *var, mvstm_word value)
{
    return run_setting->is_plain ? mvstm_store(tx, &var->mvstm__value, value)
                                 : mvstm_write(tx, var, value);
}

int add_at(mvstm_tx *tx, mvstm_var *var, int64_t delta)
{
    return run_setting->is_plain ? mvstm_add_at(tx, &var->mvstm__value, delta)
                                 : mvstm_add(tx, var, delta);
}

int ensure_at(mvstm_tx *tx, const mvstm_var *var)
{
    return run_setting->is_plain ? mvstm_ensure_at(tx, &var->mvstm__value) : mvstm_ensure(tx, var);
}

unsigned pick(unsigned limit)
{
    const options others = OPTION(limit) - OPTION(1);
    return schedule_choose(CHOICE_PROGRAM, others, others);
}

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
    const mvstm_word value = read_at(tx, var);
    commit(tx);
    return value;
}

void set(mvstm_var *var, mvstm_word value)
{
    mvstm_tx *tx;
    do {
        tx = begin(MVSTM_SNAPSHOT);
        write_at(tx, var, value);
    } while (!try_commit(tx));
}

static int increment_each(mvstm_tx *tx, void *vars)
{
    for (mvstm_var **var = vars; *var; var++)
        write_at(tx, *var, read_at(tx, *var) + 1);
    return MVSTM_OK;
}

void increment_x_and_y(void)
{
    atomically(MVSTM_SNAPSHOT, increment_each, (mvstm_var *[]){&x, &y, NULL});
}

void increment_all(void)
{
    atomically(MVSTM_SNAPSHOT, increment_each, (mvstm_var *[]){&x, &y, &z, &w, NULL});
}

void require_x_equals_y(void)
{
    mvstm_tx *tx = begin(MVSTM_READ_ONLY);
    const mvstm_word first = read_at(tx, &x);
    REQUIRE(read_at(tx, &y) == first);
    commit(tx);
}

void set_x(void)
{
    set(&x, 1);
}

void set_y_to_one(void)
{
    set(&y, 1);
}

void begin_writing_z(void)
{
    write_at(begin(MVSTM_SNAPSHOT), &z, 1);
}

void commit_what_is_open(void)
{
    commit(mvstm_self());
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

void require_two_increments_of_x_and_y(void)
{
    REQUIRE(get(&x) == 2 && get(&y) == 2);
}

void require_three_increments(void)
{
    REQUIRE(get(&x) == 3 && get(&y) == 3);
}

bool may_wait_for_lock(void)
{
    return true;
}

bool janitor_is_stopped(void)
{
    return scheduler_state(JANITOR) == THREAD_STOPPED;
}

void advance_clock(unsigned commits)
{
    for (unsigned i = 0; i < commits; i++)
        set(&scratch, i);
}

/* Its ring has pages, and an entry. */
void use_handle(void)
{
    advance_clock(1);
}

/* Each has a stamp. */
void use_locations(void)
{
    set(&x, 0);
    set(&y, 0);
    set(&z, 0);
    set(&w, 0);
}
