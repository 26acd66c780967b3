/* What the library is doing, and how much memory it may do it in. Include <mvstm.h>. */
#ifndef MVSTM_STATS_H
#define MVSTM_STATS_H

#include "base.h"

/* Totals for the process. */
typedef struct mvstm_stats {
    uint64_t commits;           /* transactions that committed, read-only ones included */
    uint64_t conflicts;         /* commits that returned MVSTM_CONFLICT */
    uint64_t aborts;            /* transactions that ended in any other way */
    uint64_t helps;             /* commits that another thread took a hand in finishing */
    uint64_t clock;             /* commits that wrote something */
    uint64_t handles;           /* live handles */
    uint64_t open_transactions; /* while 0, so are the four oldest_ fields */
    uint64_t memory_bytes;      /* all that the library holds, mvstm_alloc() blocks included */
    uint64_t retained_bytes;    /* of that, old versions and freed blocks kept for snapshots */
    uint64_t oldest_snapshot;   /* the clock when the oldest open transaction began */
    uint64_t oldest_handle;     /* mvstm_tx_id() of its handle */
    uint64_t oldest_age;        /* commits that have written since */
    uint64_t oldest_age_ms;     /* it has been open at least this long */
    uint64_t retired_hooks;     /* hooks of mvstm_retire() that have yet to run */
    uint64_t mvstm__reserved[10];
} mvstm_stats;

/**
 * mvstm_get_stats - read the statistics
 *
 * The fields are read one after another, so while other threads run they may not add up exactly.
 *
 * Return: MVSTM_OK, or MVSTM_EINVAL if `stats` is NULL.
 *
 * Progress: wait-free.
 */
MVSTM_API int mvstm_get_stats(mvstm_stats *stats);

/**
 * mvstm_tx_id - get a handle's number
 *
 * Statistics and the reports of checking mode name a handle by it. The number of a released handle
 * is used again.
 *
 * Return: a number from 1 to MVSTM_MAX_HANDLES, or 0 for NULL.
 *
 * Progress: wait-free.
 */
MVSTM_API unsigned mvstm_tx_id(const mvstm_tx *tx);

/**
 * mvstm_tx_last_conflict - find out what a handle last conflicted on
 *
 * For the thread that is using the handle; a body that runs again may ask.
 *
 * Return: the address of a var, or of an aligned word of plain memory, that made its last
 * conflicting commit fail. NULL if there has been none. The memory may be gone by now.
 *
 * Progress: wait-free.
 */
MVSTM_API const void *mvstm_tx_last_conflict(const mvstm_tx *tx);

/**
 * mvstm_set_memory_limit - bound the library's memory
 *
 * A write, allocation or commit that would take `memory_bytes` beyond `bytes` fails with
 * MVSTM_ENOMEM, and succeeds again once memory has been released, as when an old snapshot ends.
 * Readers and new handles are not refused, so they can exceed the limit, as can the old values of
 * one large commit. 0, the default, means no limit.
 *
 * Progress: wait-free.
 */
MVSTM_API void mvstm_set_memory_limit(size_t bytes);

#endif
