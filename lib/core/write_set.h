/* A transaction's writes: an array with one entry for each var, indexed once it is long. */
#ifndef MVSTM_WRITE_SET_H
#define MVSTM_WRITE_SET_H

#include "core/tx.h"

/* Set in the low bit of an entry's var: the value is a delta. */
#define ADD_TAG ((uintptr_t)1)

static inline mvstm_var *write_var(const struct mvstm__write_entry *write)
{
    return (mvstm_var *)((uintptr_t)write->var & ~ADD_TAG);
}

static inline bool write_is_add(const struct mvstm__write_entry *write)
{
    return (uintptr_t)write->var & ADD_TAG;
}

static inline struct mvstm__write_entry write_make(const mvstm_var *var, mvstm_word value,
                                                   bool is_add)
{
    return (struct mvstm__write_entry){(mvstm_var *)((uintptr_t)var | (is_add ? ADD_TAG : 0)),
                                       value};
}

static inline size_t write_set_count(const mvstm_tx *tx)
{
    return (size_t)(tx->head.write_next - tx->writes);
}

/* The var's entry, or NULL. It cannot fail: without memory for the index it searches. */
struct mvstm__write_entry *write_set_find(mvstm_tx *tx, const mvstm_var *var);

/* Replaces `entry`, the result of write_set_find(), or appends if that is NULL. False, with nothing
 * changed, if memory is short. */
bool write_set_put(mvstm_tx *tx, struct mvstm__write_entry *entry, struct mvstm__write_entry write);

void write_set_truncate(mvstm_tx *tx, size_t count);
void write_set_init(mvstm_tx *tx);
void write_set_reset(mvstm_tx *tx);

#endif
