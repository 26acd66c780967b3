/* The calls on vars. The parentheses keep the header's macros of the same names away. */
#include "transaction/access.h"
#include "transaction/released_inlines.h"

/* 0 if it is NULL or misaligned. */
static location checked_location(const mvstm_var *var)
{
    return (uintptr_t)var % sizeof *var == 0 ? var_location(var) : 0;
}

void mvstm_var_init(mvstm_var *var, mvstm_word value)
{
    if (!checked_location(var)) {
        transaction_misuse(NULL, "mvstm_var_init of a var that is NULL or misaligned");
        return;
    }
    *var = (mvstm_var)MVSTM_VAR_INIT(value);
    RECORD(var_init, var, value);
}

mvstm_word mvstm__get_slow(mvstm_tx *tx, const mvstm_var *var)
{
    struct version version = var_load(var);

    return access_try_read(tx, var_location(var), &version)
               ? version.value
               : access_read(tx, var_location(var), ALL_BYTES);
}

int mvstm__put_slow(mvstm_tx *tx, mvstm_var *var, mvstm_word value)
{
    if (tx && checked_location(var) && access_try_write(tx, var_location(var), ALL_BYTES, value))
        return MVSTM_OK;
    return tx_is_open(tx) ? access_write(tx, checked_location(var), ALL_BYTES, value)
                          : access_check_writable(tx);
}

mvstm_word(mvstm_read)(mvstm_tx *tx, const mvstm_var *var)
{
    return IS_RECORDED ? mvstm__get_slow(tx, var) : mvstm__read(tx, var);
}

int(mvstm_write)(mvstm_tx *tx, mvstm_var *var, mvstm_word value)
{
    return IS_RECORDED || !tx ? mvstm__put_slow(tx, var, value) : mvstm__write(tx, var, value);
}

mvstm_word mvstm__read_slow(mvstm_tx *tx, const mvstm_var *var)
{
    return mvstm__read(tx, var);
}

int mvstm__write_slow(mvstm_tx *tx, mvstm_var *var, mvstm_word value)
{
    return mvstm__write(tx, var, value);
}

int mvstm_add(mvstm_tx *tx, mvstm_var *var, int64_t delta)
{
    return tx_is_open(tx) ? access_add(tx, checked_location(var), (mvstm_word)delta)
                          : access_check_writable(tx);
}

int mvstm_ensure(mvstm_tx *tx, const mvstm_var *var)
{
    return tx_is_open(tx) ? access_ensure(tx, checked_location(var))
                          : transaction_misuse(tx, "mvstm_ensure with no transaction open");
}
