/* The write set. The inline write only appends, so the index catches up when it is needed. */
#include "core/write_set.h"

#include "core/actions.h"
#include "core/reclaim.h"

#define LONGEST_UNINDEXED 16

static void extend_index(mvstm_tx *tx)
{
    const size_t count = write_set_count(tx);

    tx->state |= TX_UNTIDY;
    if (!var_table_reserve(&tx->write_index, &tx->cache, count - tx->indexed_writes))
        return;
    for (; tx->indexed_writes < count; tx->indexed_writes++)
        var_table_put(&tx->write_index, &tx->cache, write_var(&tx->writes[tx->indexed_writes]),
                      tx->indexed_writes);
}

struct mvstm__write_entry *write_set_find(mvstm_tx *tx, const mvstm_var *var)
{
    const size_t count = write_set_count(tx);

    if (!(tx->head.write_filter & mvstm__filter_bit(var)))
        return NULL;
    if (count - tx->indexed_writes > LONGEST_UNINDEXED)
        extend_index(tx);
    for (size_t i = count; i > tx->indexed_writes; i--) {
        if (write_var(&tx->writes[i - 1]) == var)
            return &tx->writes[i - 1];
    }
    /* The index may remember an entry that a nested body has since undone. */
    const struct var_slot *slot = var_table_find(&tx->write_index, var);
    if (slot && slot->word < count && write_var(&tx->writes[slot->word]) == var)
        return &tx->writes[slot->word];
    return NULL;
}

static bool append(mvstm_tx *tx, struct mvstm__write_entry write)
{
    if (tx->head.write_next == tx->head.write_end) {
        const size_t count = write_set_count(tx);
        struct mvstm__write_entry *writes =
            reclaim_double(tx, tx->writes, tx->builtin_writes, count * sizeof write, WITHIN_LIMIT);
        if (!writes)
            return false;
        tx->writes = writes;
        tx->head.write_next = writes + count;
        tx->head.write_end = writes + 2 * count;
    }
    *tx->head.write_next++ = write;
    tx->head.write_filter |= mvstm__filter_bit(write_var(&write));
    return true;
}

bool write_set_put(mvstm_tx *tx, struct mvstm__write_entry *entry, struct mvstm__write_entry write)
{
    if (!entry)
        return append(tx, write);

    const size_t index = (size_t)(entry - tx->writes);
    const struct action undo = {.kind = write_is_add(entry) ? ACTION_OLD_ADD : ACTION_OLD_WRITE,
                                .write_index = index,
                                .old_value = entry->value};
    if (index < tx->outer_writes && actions_push(tx, undo) != MVSTM_OK)
        return false;
    *entry = write;
    return true;
}

void write_set_truncate(mvstm_tx *tx, size_t count)
{
    tx->head.write_next = tx->writes + count;
    if (tx->indexed_writes > count)
        tx->indexed_writes = count;
}

void write_set_init(mvstm_tx *tx)
{
    tx->writes = tx->builtin_writes;
    tx->head.write_next = tx->writes;
    tx->head.write_end = tx->writes + BUILTIN_WRITES;
    tx->write_index = (struct var_table){NULL, 0, 0};
    tx->indexed_writes = 0;
    tx->outer_writes = 0;
}

void write_set_reset(mvstm_tx *tx)
{
    if (tx->writes != tx->builtin_writes)
        pool_free(tx->writes);
    if (tx->write_index.slots)
        var_table_release(&tx->write_index);
    write_set_init(tx);
}
