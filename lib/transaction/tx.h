/*
 * The handle: the state of its transaction, and one part for each module that has state of its own.
 * Only that module changes its part. The memory is never freed.
 */
#ifndef MVSTM_TX_H
#define MVSTM_TX_H

#include "blocks/sweep.h"
#include "snapshot/snapshot.h"
#include "transaction/actions.h"
#include "transaction/apply.h"
#include "transaction/contention.h"
#include "transaction/pace.h"
#include "transaction/read_log.h"
#include "transaction/write_set.h"
#include "versions/log.h"
#include "versions/lookup.h"
#include "watch/watch.h"

#define LEVEL_FLAGS (MVSTM_SERIALIZABLE | MVSTM_READ_COMMITTED | MVSTM_READ_UNCOMMITTED)
/* The levels at which each read takes a new snapshot. */
#define MOVING_LEVELS (MVSTM_READ_COMMITTED | MVSTM_READ_UNCOMMITTED)

/* The state of a transaction, beside the caller's flags. */
#define TX_OPEN (1U << 8)
#define TX_NEEDS_CLEANUP (1U << 9)    /* its end has more to do than to drop its snapshot */
#define TX_IN_BODY (1U << 10)         /* it is the library's to end, not the caller's */
#define TX_LOGS_READS (1U << 11)      /* although it is read-only, because it may sleep */
#define TX_LOST_READS (1U << 12)      /* the read log is incomplete, for lack of memory */
#define TX_HAS_ADDS (1U << 13)        /* the write set may hold an add */
#define TX_HAS_ENSURES (1U << 14)     /* the read log holds an ensure */
#define TX_HOLDS_SNAPSHOT (1U << 15)  /* at a moving level, the snapshot stays for now */
#define TX_INNER_READ_ONLY (1U << 16) /* inside a nested read-only body */
#define TX_INNER_STRONGER (1U << 17)  /* inside a nested body of a stronger level */
#define TX_LOST_RACE (1U << 18)       /* for the clock */
#define TX_MAY_AMEND (1U << 24)       /* `amend` is set */
/* With any of these, a commit that writes validates the read log. */
#define TX_VALIDATES_READS (MVSTM_SERIALIZABLE | TX_HAS_ADDS | TX_HAS_ENSURES)
/* And of a handle with none open, which is otherwise 0. */
#define TX_NEEDS_SETUP (1U << 19) /* its next begin has more to do than to take a snapshot */
#define TX_RELEASED (1U << 20)    /* it is free, and can begin nothing */

/* Written by the owner alone, and carried over when a slot is reused. */
struct counters {
    _Atomic uint64_t writing_commits;
    _Atomic uint64_t empty_commits; /* those that wrote nothing */
    _Atomic uint64_t conflicts;
    _Atomic uint64_t aborts;
    _Atomic uint64_t helps;
};

struct mvstm_tx {
    /* Private to the thread that is using the handle. */
    struct mvstm__front front;
    uint64_t begin_limit; /* snapshot_limit() of the first snapshot */
    uint64_t pending;     /* the snapshot's newest commit until that is known to be applied, or 0 */
    unsigned state;
    unsigned slot;
    int error;         /* the first failure, which commit will return */
    uint32_t claimant; /* stands for the handle in the blocks that it frees */
    uint64_t wake_by;  /* the earliest deadline of a nested body that retried, or NEVER */
    location last_conflict;
    struct contention contention;
    struct pace pace;
    struct lookup lookup;
    struct watcher watcher;
    /* A container's, at a moving level. The first is called before each draft, while no commit is
     * pending, and is true if it has changed the writes. The second is emptied at the end. */
    bool (*amend)(mvstm_tx *tx);
    struct location_table notes;

    /* Written by that thread, and read by others now and then. */
    _Alignas(CACHE_PAIR) struct pins pins;
    _Atomic(const void *) thread; /* os_thread() of the last begin */
    _Atomic unsigned flags;       /* the caller's, of the last begin */
    _Atomic uint64_t visiting;    /* a hash map's: see map_attic.h */
    struct counters counters;
    struct applying applying;
    _Alignas(CACHE_PAIR) struct logs logs;

    /* Seldom written, and by any thread. */
    _Alignas(CACHE_PAIR) struct kept kept;
    struct graveyard graveyard;

    /* Private again. */
    _Alignas(CACHE_PAIR) struct write_set write_set;
    struct read_log read_log;
    struct actions actions;
    struct pool_cache cache;
};

/* Relaxed: one thread writes a counter, and it orders nothing. */
static inline uint64_t counter_read(const _Atomic uint64_t *counter)
{
    return atomic_load_explicit(counter, memory_order_relaxed);
}

/* Release: a grace period takes a changed count for the end of a transaction. Pairs with
 * tx_ends(). */
static inline void counter_increment(_Atomic uint64_t *counter)
{
    atomic_store_explicit(counter, counter_read(counter) + 1, memory_order_release);
}

/* How many transactions have ended on the handle. Acquire: pairs with counter_increment(). */
static inline uint64_t tx_ends(const mvstm_tx *tx)
{
    return atomic_load_explicit(&tx->counters.writing_commits, memory_order_acquire) +
           atomic_load_explicit(&tx->counters.empty_commits, memory_order_acquire) +
           atomic_load_explicit(&tx->counters.conflicts, memory_order_acquire) +
           atomic_load_explicit(&tx->counters.aborts, memory_order_acquire);
}

/* Remembers the first failure for commit, and returns `code`. */
static inline int tx_fail(mvstm_tx *tx, int code)
{
    if (tx->error == MVSTM_OK)
        tx->error = code;
    tx->state |= TX_NEEDS_CLEANUP;
    return code;
}

static inline bool tx_is_open(const mvstm_tx *tx)
{
    return tx && (tx->state & TX_OPEN);
}

static inline bool tx_logs_reads(const mvstm_tx *tx)
{
    return (tx->state & (MVSTM_READ_ONLY | TX_LOGS_READS)) != MVSTM_READ_ONLY;
}

static inline bool tx_may_write(const mvstm_tx *tx)
{
    return (tx->state & (TX_OPEN | MVSTM_READ_ONLY | TX_INNER_READ_ONLY)) == TX_OPEN;
}

static inline uint64_t tx_snapshot(const mvstm_tx *tx)
{
    return snapshot_of(&tx->pins);
}

#endif
