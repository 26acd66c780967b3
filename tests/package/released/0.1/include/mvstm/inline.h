/*
 * The common cases of mvstm_read() and mvstm_write(), compiled into the caller. Nothing here is
 * for direct use, but all of it is ABI: programs carry these layouts and rules in their code.
 */
#ifndef MVSTM_INLINE_H
#define MVSTM_INLINE_H

#include "base.h"

struct mvstm__write_entry {
    mvstm_var *var;
    mvstm_word value;
};

/* The first member of a handle. A limit of 0, or a full filter, sends every call out of line. */
struct mvstm__head {
    uint64_t unlogged_limit; /* a var with a lower stamp is read with no further work */
    uint64_t logged_limit;   /* a var with a lower stamp is read, and its address logged */
    uint64_t write_filter;   /* has mvstm__filter_bit() of each var that was written */
    const mvstm_var **read_next;
    const mvstm_var **read_end;
    struct mvstm__write_entry *write_next;
    struct mvstm__write_entry *write_end;
};

/* The checked library exports neither, so an unchecked object does not link against it. */
MVSTM_API mvstm_word mvstm__read_slow(mvstm_tx *tx, const mvstm_var *var);
MVSTM_API int mvstm__write_slow(mvstm_tx *tx, mvstm_var *var, mvstm_word value);

static inline uint64_t mvstm__filter_bit(const mvstm_var *var)
{
    return UINT64_C(1) << ((uintptr_t)var / sizeof(mvstm_var) % 64);
}

static inline mvstm_word mvstm__read(mvstm_tx *tx, const mvstm_var *var)
{
    struct mvstm__head *head = (struct mvstm__head *)(void *)tx;
    /* Acquire: the stamp is loaded after the value, so it is that value's or a newer one.
     * Pairs with the 16-byte store or CAS that applies a commit. */
    const mvstm_word value = __atomic_load_n(&var->mvstm__value, __ATOMIC_ACQUIRE);
    const uint64_t stamp = __atomic_load_n(&var->mvstm__stamp, __ATOMIC_RELAXED);

    if (stamp < head->unlogged_limit)
        return value;
    if (__builtin_expect(stamp >= head->logged_limit ||
                             (head->write_filter & mvstm__filter_bit(var)) != 0 ||
                             head->read_next == head->read_end,
                         0))
        return mvstm__read_slow(tx, var);
    *head->read_next++ = var;
    return value;
}

static inline int mvstm__write(mvstm_tx *tx, mvstm_var *var, mvstm_word value)
{
    struct mvstm__head *head = (struct mvstm__head *)(void *)tx;
    struct mvstm__write_entry *entry = head->write_next;
    const uint64_t filter = head->write_filter | mvstm__filter_bit(var);

    if (__builtin_expect(filter == head->write_filter || entry == head->write_end || !var ||
                             (uintptr_t)var % sizeof *var != 0,
                         0))
        return mvstm__write_slow(tx, var, value);
    head->write_filter = filter;
    head->write_next = entry + 1;
    entry->var = var;
    entry->value = value;
    return MVSTM_OK;
}

#endif
