/* Reads, writes, adds and ensures, for both kinds of location. */
#include "transaction/access.h"

#include "transaction/transaction.h"
#include "watch/line.h"

int access_check_writable(mvstm_tx *tx)
{
    if (likely(tx && tx_may_write(tx)))
        return MVSTM_OK;
    return tx_is_open(tx) ? transaction_refuse(tx, "a write in a read-only transaction")
                          : transaction_misuse(tx, "a write with no transaction open");
}

static int check_location(mvstm_tx *tx, location where)
{
    return likely(where) ? MVSTM_OK
                         : transaction_refuse(tx, "an address that is NULL or misaligned");
}

static int check_write(mvstm_tx *tx, location where)
{
    const int result = access_check_writable(tx);
    return result == MVSTM_OK ? check_location(tx, where) : result;
}

static ALWAYS_INLINE mvstm_word read_in_snapshot(mvstm_tx *tx, location where)
{
    mvstm_word value;

    if (unlikely(tx->pending != 0) && !transaction_catch_up(tx) &&
        lookup_pending(tx->pending, where, &value))
        return value;

    const uint64_t snapshot = tx_snapshot(tx);
    const struct version version = location_load(where, snapshot_limit(snapshot));
    if (version.stamp < snapshot_limit(snapshot))
        return version.value;
    /* Before the look-up, which may know the address from an earlier block. */
    if (block_birth_at(location_address(where)) > snapshot)
        return 0;
    tx->state |= TX_NEEDS_CLEANUP;
    return lookup_old(&tx->lookup, snapshot, where, version.stamp);
}

mvstm_word access_glance(mvstm_tx *tx, location where, unsigned bytes)
{
    const struct mvstm__put *own =
        tx->front.writes.count != 0 ? write_set_find(&tx->front.writes, where) : NULL;

    if (own && !write_is_add(own) && (bytes & ~write_bytes(own)) == 0)
        return own->value;
    if (unlikely(tx->state & MOVING_LEVELS))
        transaction_refresh(tx);
    const mvstm_word value = read_in_snapshot(tx, where);
    if (!own)
        return value;
    return write_is_add(own) ? value + own->value : overlay(value, own->value, write_bytes(own));
}

/* A misuse, but a read cannot fail. */
static NOINLINE mvstm_word read_outside_transaction(mvstm_tx *tx, location where)
{
    if (tx->state == TX_RELEASED) {
        transaction_misuse(NULL, "mvstm_read on a handle that has been released");
        return location_load(where, NEVER).value;
    }
    transaction_misuse(tx, location_is_plain(where) ? "mvstm_load with no transaction open"
                                                    : "mvstm_read with no transaction open");
    const unsigned idle_state = transaction_begin_unrecorded(tx);
    const mvstm_word value = read_in_snapshot(tx, where);
    transaction_end_unrecorded(tx, idle_state);
    return value;
}

/* `key` is what goes in the read log. */
static ALWAYS_INLINE mvstm_word read_logging(mvstm_tx *tx, location where, unsigned bytes,
                                             location key)
{
    struct reported_access read = {RECORD_READ, where, bytes, 0};

    report_before(tx, read);
    if (tx_logs_reads(tx))
        read_log_add(tx, key, READ_PLAINLY);
    read.value = access_glance(tx, where, bytes);
    report_after(tx, read, MVSTM_OK);
    return read.value;
}

mvstm_word access_read(mvstm_tx *tx, location where, unsigned bytes)
{
    return likely(tx->state & TX_OPEN) ? read_logging(tx, where, bytes, where)
                                       : read_outside_transaction(tx, where);
}

static ALWAYS_INLINE int put(mvstm_tx *tx, struct mvstm__put *own, struct mvstm__put write)
{
    return likely(write_set_put(tx, own, write.where, write.value, write.form))
               ? MVSTM_OK
               : tx_fail(tx, MVSTM_ENOMEM);
}

/* An entry is either an add to the whole word or a store to some of it. Where a transaction does
 * both, it reads the word and writes all of it. */
static int widen(mvstm_tx *tx, location where)
{
    const mvstm_word value = access_read(tx, where, ALL_BYTES);
    const struct reported_access write = {RECORD_WRITE, where, ALL_BYTES, value};

    report_before(tx, write);
    return report_after(tx, write,
                        put(tx, write_set_find(&tx->front.writes, where),
                            (struct mvstm__put){where, value, ALL_BYTES}));
}

int access_write(mvstm_tx *tx, location where, unsigned bytes, mvstm_word value)
{
    const struct reported_access write = {RECORD_WRITE, where, bytes, value};
    struct mvstm__put *own = write_set_find(&tx->front.writes, where);

    if (unlikely(own && write_is_add(own) && bytes != ALL_BYTES && tx_may_write(tx)) &&
        widen(tx, where) != MVSTM_OK)
        return MVSTM_ENOMEM;
    report_before(tx, write);
    int result = check_write(tx, where);
    if (own && bytes != ALL_BYTES) {
        value = overlay(own->value, value, bytes);
        bytes |= write_bytes(own);
    }
    if (likely(result == MVSTM_OK))
        result = put(tx, own, (struct mvstm__put){where, value, bytes});
    return report_after(tx, write, result);
}

int access_add(mvstm_tx *tx, location where, mvstm_word delta)
{
    const struct reported_access add = {RECORD_ADD, where, ALL_BYTES, delta};
    struct mvstm__put *own = write_set_find(&tx->front.writes, where);

    if (unlikely(own && write_bytes(own) != ALL_BYTES && tx_may_write(tx)) &&
        widen(tx, where) != MVSTM_OK)
        return MVSTM_ENOMEM;
    report_before(tx, add);
    int result = check_write(tx, where);
    if (likely(result == MVSTM_OK)) {
        const unsigned form = !own || write_is_add(own) ? ALL_BYTES | WRITE_IS_ADD : ALL_BYTES;
        tx->state |= TX_HAS_ADDS;
        result = put(tx, own, (struct mvstm__put){where, own ? own->value + delta : delta, form});
    }
    return report_after(tx, add, result);
}

int access_ensure(mvstm_tx *tx, location where)
{
    const struct reported_access ensure = {RECORD_ENSURE, where, ALL_BYTES, 0};

    if (where && (tx->state & MVSTM_READ_ONLY))
        return MVSTM_OK;
    report_before(tx, ensure);
    int result = check_location(tx, where);
    if (result == MVSTM_OK && !read_log_add(tx, where, ENSURED_ONLY))
        result = tx_fail(tx, MVSTM_ENOMEM);
    return report_after(tx, ensure, result);
}

void access_watch(mvstm_tx *tx, const mvstm_var *var)
{
    if (tx_logs_reads(tx))
        read_log_add(tx, var_location(var), WATCHED_ONLY);
}

void access_stand_in_line(mvstm_tx *tx, const mvstm_var *var)
{
    read_logging(tx, var_location(var), ALL_BYTES, line_of(var_location(var)));
}

static void end_turn(void *watcher)
{
    line_end_turn(watcher);
}

/* Without memory for the action, the turn is passed on for nothing. */
void access_leave_line(mvstm_tx *tx, const mvstm_var *var)
{
    if (unlikely(line_turn(&tx->watcher) == line_of(var_location(var))))
        actions_try_push(
            tx,
            (struct action){.kind = ACTION_ON_COMMIT, .hook = end_turn, .pointer = &tx->watcher});
}
