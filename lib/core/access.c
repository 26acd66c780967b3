/* Reads, writes, adds and ensures. */
#include "core/access.h"

#include "core/actions.h"
#include "core/history.h"
#include "core/read_log.h"
#include "core/transaction.h"
#include "core/write_set.h"
#include "record/record.h"

static bool is_var(const mvstm_var *var)
{
    return var && (uintptr_t)var % sizeof *var == 0;
}

void mvstm_var_init(mvstm_var *var, mvstm_word value)
{
    if (!is_var(var)) {
        transaction_misuse(NULL, "mvstm_var_init of a var that is NULL or misaligned");
        return;
    }
    *var = (mvstm_var)MVSTM_VAR_INIT(value);
    RECORD(var_init, var, value);
}

int access_check_writable(mvstm_tx *tx)
{
    if (!tx_is_open(tx))
        return transaction_misuse(tx, "a write with no transaction open");
    if (tx->state & (MVSTM_READ_ONLY | TX_INNER_READ_ONLY))
        return transaction_refuse(tx, "a write in a read-only transaction");
    return MVSTM_OK;
}

static int check_var(mvstm_tx *tx, const mvstm_var *var)
{
    if (!is_var(var))
        return transaction_refuse(tx, "a var that is NULL or misaligned");
    return MVSTM_OK;
}

static int check_write(mvstm_tx *tx, const mvstm_var *var)
{
    const int result = access_check_writable(tx);
    return result == MVSTM_OK ? check_var(tx, var) : result;
}

static int put(mvstm_tx *tx, struct mvstm__write_entry *entry, struct mvstm__write_entry write)
{
    return write_set_put(tx, entry, write) ? MVSTM_OK : tx_fail(tx, MVSTM_ENOMEM);
}

static mvstm_word read_in_transaction(mvstm_tx *tx, const mvstm_var *var)
{
    struct mvstm__write_entry *entry = write_set_count(tx) != 0 ? write_set_find(tx, var) : NULL;
    if (entry && !write_is_add(entry))
        return entry->value;

    if (unlikely(tx->state & MOVING_LEVELS))
        transaction_refresh(tx);
    mvstm_word value = history_read(tx, var);
    if (entry) {
        value += entry->value;
        put(tx, entry, write_make(var, value, false));
    }
    return value;
}

/* A misuse, but a read cannot fail. */
static mvstm_word read_outside_transaction(mvstm_tx *tx, const mvstm_var *var)
{
    if (tx->state == TX_RELEASED) {
        transaction_misuse(NULL, "mvstm_read on a handle that has been released");
        return var_load(var).value;
    }
    transaction_misuse(tx, "mvstm_read with no transaction open");
    snapshot_take(tx);
    tx->state = MVSTM_READ_ONLY | TX_LOGS_READS;
    const mvstm_word value = history_read(tx, var);
    history_reset(tx);
    tx->pending = 0;
    tx->state = 0;
    snapshot_announce(tx, NEVER);
    return value;
}

mvstm_word mvstm__read_slow(mvstm_tx *tx, const mvstm_var *var)
{
    /* A scan's case: there is no read to log, no write to find and no newer snapshot to take. */
    if (tx->head.unlogged_limit != 0)
        return history_read(tx, var);
    if (unlikely(!(tx->state & TX_OPEN)))
        return read_outside_transaction(tx, var);
    if ((tx->state & (MVSTM_READ_ONLY | TX_LOGS_READS)) != MVSTM_READ_ONLY)
        read_log_add(tx, var);
    return read_in_transaction(tx, var);
}

mvstm_word access_read_unlogged(mvstm_tx *tx, const mvstm_var *var)
{
    return read_in_transaction(tx, var);
}

int mvstm__write_slow(mvstm_tx *tx, mvstm_var *var, mvstm_word value)
{
    const int result = check_write(tx, var);
    if (result != MVSTM_OK)
        return result;
    return put(tx, write_set_find(tx, var), write_make(var, value, false));
}

mvstm_word(mvstm_read)(mvstm_tx *tx, const mvstm_var *var)
{
    if (unlikely(!(tx->state & TX_OPEN)))
        return read_outside_transaction(tx, var);
    RECORD(pre, tx->slot, RECORD_READ, var, 0);
    const mvstm_word value = mvstm__read(tx, var);
    RECORD(point, tx->slot, RECORD_READ, var, value, snapshot_of(tx), MVSTM_OK);
    return value;
}

int(mvstm_write)(mvstm_tx *tx, mvstm_var *var, mvstm_word value)
{
    if (unlikely(!tx_is_open(tx)))
        return access_check_writable(tx);
    RECORD(pre, tx->slot, RECORD_WRITE, var, value);
    const int result = mvstm__write(tx, var, value);
    RECORD(point, tx->slot, RECORD_WRITE, var, value, 0, result);
    return result;
}

static int add(mvstm_tx *tx, mvstm_var *var, mvstm_word delta)
{
    const int result = check_write(tx, var);
    if (result != MVSTM_OK)
        return result;
    struct mvstm__write_entry *entry = write_set_find(tx, var);
    tx->state |= TX_HAS_ADDS;
    if (!entry)
        return put(tx, NULL, write_make(var, delta, true));
    return put(tx, entry, write_make(var, entry->value + delta, write_is_add(entry)));
}

int mvstm_add(mvstm_tx *tx, mvstm_var *var, int64_t delta)
{
    if (!tx_is_open(tx))
        return access_check_writable(tx);
    RECORD(pre, tx->slot, RECORD_ADD, var, (mvstm_word)delta);
    const int result = add(tx, var, (mvstm_word)delta);
    RECORD(point, tx->slot, RECORD_ADD, var, (mvstm_word)delta, 0, result);
    return result;
}

int mvstm_ensure(mvstm_tx *tx, const mvstm_var *var)
{
    if (!tx_is_open(tx))
        return transaction_misuse(tx, "mvstm_ensure with no transaction open");
    if (var && (tx->state & MVSTM_READ_ONLY))
        return MVSTM_OK;

    RECORD(pre, tx->slot, RECORD_ENSURE, var, 0);
    int result = check_var(tx, var);
    if (result == MVSTM_OK)
        result = actions_push(tx, (struct action){.kind = ACTION_ENSURE, .var = var});
    RECORD(point, tx->slot, RECORD_ENSURE, var, 0, 0, result);
    return result;
}
