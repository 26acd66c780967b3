/* Values other than words. The parentheses keep the header's macros of the same names away. */
#include <string.h>

#include "transaction/transaction.h"

void *(mvstm_read_ptr)(mvstm_tx *tx, const mvstm_var *var)
{
    return mvstm_read_ptr(tx, var);
}

int64_t(mvstm_read_int)(mvstm_tx *tx, const mvstm_var *var)
{
    return mvstm_read_int(tx, var);
}

double(mvstm_read_double)(mvstm_tx *tx, const mvstm_var *var)
{
    return mvstm_read_double(tx, var);
}

int(mvstm_write_ptr)(mvstm_tx *tx, mvstm_var *var, const void *value)
{
    return mvstm_write_ptr(tx, var, value);
}

int(mvstm_write_int)(mvstm_tx *tx, mvstm_var *var, int64_t value)
{
    return mvstm_write_int(tx, var, value);
}

int(mvstm_write_double)(mvstm_tx *tx, mvstm_var *var, double value)
{
    return mvstm_write_double(tx, var, value);
}

void(mvstm_var_init_double)(mvstm_var *var, double value)
{
    mvstm_var_init_double(var, value);
}

static size_t bytes_in_word(size_t size, size_t offset)
{
    return size - offset < sizeof(mvstm_word) ? size - offset : sizeof(mvstm_word);
}

void mvstm_read_bytes(mvstm_tx *tx, const mvstm_var *vars, void *out, size_t size)
{
    const bool took_hold = transaction_hold(tx);

    for (size_t offset = 0; offset < size; offset += sizeof(mvstm_word)) {
        const mvstm_word word = mvstm_read(tx, vars++);
        memcpy((char *)out + offset, &word, bytes_in_word(size, offset));
    }
    transaction_unhold(tx, took_hold);
}

int mvstm_write_bytes(mvstm_tx *tx, mvstm_var *vars, const void *in, size_t size)
{
    int result = MVSTM_OK;

    if (!tx_is_open(tx))
        return transaction_misuse(tx, "mvstm_write_bytes with no transaction open");
    if (size != 0 && (!vars || !in))
        return transaction_refuse(tx, "mvstm_write_bytes with a NULL pointer");
    for (size_t offset = 0; offset < size && result == MVSTM_OK; offset += sizeof(mvstm_word)) {
        mvstm_word word = 0;
        memcpy(&word, (const char *)in + offset, bytes_in_word(size, offset));
        result = mvstm_write(tx, &vars[offset / sizeof word], word);
    }
    return result;
}
