/* Finding a var's value in a snapshot: in place, then in the logs, then among the kept values. */
#include "core/history.h"

#include <string.h>

#include "core/block.h"
#include "core/help.h"
#include "core/kept.h"
#include "core/log.h"
#include "core/registry.h"
#include "core/snapshot.h"
#include "core/transaction.h"

#ifndef SEARCHES_BEFORE_TABLE
#define SEARCHES_BEFORE_TABLE 4
#endif
#define SCAN_LEAD_BYTES 4096U
#define FIRST_TABLE_VALUES 64
#define VALUES_AT_ONCE 128
/* A table that was mostly empty is not worth clearing for the next transaction. */
#define SPARSEST_SPARE 8

static bool search_log(mvstm_tx *tx, const mvstm_tx *owner, const mvstm_var *var, mvstm_word *value)
{
    const uint64_t limit = snapshot_limit(snapshot_of(tx));
    struct log_walk walk = log_walk_begin(tx, owner, limit);
    struct change change;
    bool found = false;

    while (!found && log_walk_next(&walk, &change))
        found = change.var == var && change_covers(&change, limit);
    log_walk_end(&walk);
    if (found)
        *value = change.old_value;
    return found;
}

static mvstm_word search(mvstm_tx *tx, const mvstm_var *var, uint64_t stamp)
{
    /* Usually just one commit has written the var since the snapshot, and its stamp names it. */
    const mvstm_tx *last_writer = registry_at(stamp_slot(stamp));
    mvstm_word value;

    if (last_writer && search_log(tx, last_writer, var, &value))
        return value;
    for (const mvstm_tx *owner = registry_first(); owner; owner = registry_next(owner)) {
        if (owner != last_writer && search_log(tx, owner, var, &value))
            return value;
    }
    for (const struct kept_batch *batch = kept_newest(tx, snapshot_of(tx)); batch;
         batch = kept_older(batch)) {
        for (size_t i = 0; i < batch->count; i++) {
            if (batch->values[i].var == var)
                return batch->values[i].word;
        }
    }
    return 0;
}

static bool absorb_log(mvstm_tx *tx, const mvstm_tx *owner, uint64_t from)
{
    const uint64_t limit = snapshot_limit(snapshot_of(tx));
    struct log_walk walk = log_walk_begin(tx, owner, from);
    struct var_slot values[VALUES_AT_ONCE];
    bool fits = true;

    for (size_t count = VALUES_AT_ONCE; fits && count == VALUES_AT_ONCE;) {
        struct change change;
        /* Without a branch: which entries cover the snapshot cannot be predicted. */
        for (count = 0; count < VALUES_AT_ONCE && log_walk_next(&walk, &change);) {
            values[count] = (struct var_slot){change.var, change.old_value};
            count += change_covers(&change, limit);
        }
        fits = var_table_put_all(&tx->history.table, &tx->cache, values, count);
    }
    log_walk_end(&walk);
    return fits;
}

static bool absorb_kept(mvstm_tx *tx)
{
    struct history *history = &tx->history;
    const struct kept_batch *newest = kept_newest(tx, snapshot_of(tx));

    for (const struct kept_batch *batch = newest; batch != history->absorbed;
         batch = kept_older(batch)) {
        if (!var_table_put_all(&history->table, &tx->cache, batch->values, batch->count))
            return false;
    }
    history->absorbed = newest;
    return true;
}

static bool open_table(mvstm_tx *tx)
{
    struct var_table *table = &tx->history.table;
    /* Relaxed: only this handle ever uses the content. */
    table->slots = atomic_exchange_explicit(&tx->spare_table, NULL, memory_order_relaxed);
    if (!table->slots)
        return var_table_reserve(table, &tx->cache, FIRST_TABLE_VALUES);
    table->capacity = pool_object_size(table->slots) / sizeof *table->slots;
    memset(table->slots, 0, table->capacity * sizeof *table->slots);
    return true;
}

/* Brings the table up to at least `stamp`, which was found in a var: a look at the clock would take
 * its cache line from the writers. False if memory is short. */
static bool absorb(mvstm_tx *tx, uint64_t stamp)
{
    /* Relaxed: only this handle changes it. */
    const uint64_t absorbed = atomic_load_explicit(&tx->pins.absorbed, memory_order_relaxed);
    const uint64_t from = snapshot_limit(absorbed > snapshot_of(tx) ? absorbed : snapshot_of(tx));

    if (!tx->history.table.slots && !open_table(tx))
        return false;
    for (const mvstm_tx *owner = registry_first(); owner; owner = registry_next(owner)) {
        if (!absorb_log(tx, owner, from))
            return false;
    }
    if (!absorb_kept(tx))
        return false;
    /* Relaxed: a writer that misses this only hands over more than it need. */
    if (stamp_sequence(stamp) > absorbed)
        atomic_store_explicit(&tx->pins.absorbed, stamp_sequence(stamp), memory_order_relaxed);
    return true;
}

/* A scan that meets old values is also meeting lines that another core has just written. They take
 * longer to come than the processor's own prefetcher allows for. */
static void prefetch_for_scan(struct history *history, const mvstm_var *var)
{
    const uintptr_t from = (uintptr_t)history->last_read + SCAN_LEAD_BYTES;
    const uintptr_t step = (uintptr_t)var - (uintptr_t)history->last_read;

    history->last_read = var;
    for (uintptr_t offset = 0; step < SCAN_LEAD_BYTES && offset < step; offset += CACHE_LINE)
        __builtin_prefetch((const void *)(from + offset));
}

static NOINLINE mvstm_word read_unabsorbed(mvstm_tx *tx, const mvstm_var *var, uint64_t stamp)
{
    struct history *history = &tx->history;

    tx->state |= TX_UNTIDY;
    if (history->searches < SEARCHES_BEFORE_TABLE) {
        history->searches++;
        return search(tx, var, stamp);
    }
    if (!absorb(tx, stamp))
        return search(tx, var, stamp);
    const struct var_slot *slot = var_table_find(&history->table, var);
    return slot ? slot->word : 0;
}

static mvstm_word read_old(mvstm_tx *tx, const mvstm_var *var, uint64_t stamp)
{
    struct history *history = &tx->history;

    /* Before the table, which may know the address from a block whose commit lost and was undone.
     */
    if (block_birth_at(var) > snapshot_of(tx))
        return 0;
    if (history->table.slots)
        prefetch_for_scan(history, var);
    const struct var_slot *slot = var_table_find(&history->table, var);
    return slot ? slot->word : read_unabsorbed(tx, var, stamp);
}

/* If the pending commit's entries have left the log, then it has been applied in the meantime. */
static NOINLINE bool search_pending(mvstm_tx *tx, const mvstm_var *var, mvstm_word *value)
{
    struct log_walk walk = log_walk_begin(tx, registry_at(stamp_slot(tx->pending)), tx->pending);
    struct change change;
    bool found = false;

    while (!found && log_walk_next(&walk, &change))
        found = change.var == var && change.stamp == tx->pending;
    log_walk_end(&walk);
    if (found)
        *value = change.value;
    return found;
}

mvstm_word history_read(mvstm_tx *tx, const mvstm_var *var)
{
    if (unlikely(tx->pending != 0)) {
        mvstm_word value;
        if (commit_is_applied(tx->pending)) {
            tx->pending = 0;
            transaction_open_fast_paths(tx);
        } else if (search_pending(tx, var, &value)) {
            return value;
        }
    }
    const struct version version = var_load(var);
    if (version.stamp < snapshot_limit(snapshot_of(tx)))
        return version.value;
    return read_old(tx, var, version.stamp);
}

void history_reset(mvstm_tx *tx)
{
    struct var_table *table = &tx->history.table;

    if (table->slots) {
        /* Kept in the handle, so that a reader in steady use stays away from the shared pool.
         * Release: pairs with history_drop_spare(). */
        if (table->capacity <= SPARSEST_SPARE * (table->count + FIRST_TABLE_VALUES))
            atomic_store_explicit(&tx->spare_table, table->slots, memory_order_release);
        else
            pool_free(table->slots);
    }
    tx->history = (struct history){0};
    /* Relaxed: the next snapshot_announce() publishes it. */
    atomic_store_explicit(&tx->pins.absorbed, 0, memory_order_relaxed);
}

void history_drop_spare(mvstm_tx *tx)
{
    /* Acquire: pairs with the store in history_reset(). */
    if (atomic_load_explicit(&tx->spare_table, memory_order_relaxed))
        pool_free(atomic_exchange_explicit(&tx->spare_table, NULL, memory_order_acquire));
}
