/*
 * The handle. Its memory is never freed, so any thread may look at the shared parts at any time.
 * Each part belongs to the module that its comment names.
 */
#ifndef MVSTM_TX_H
#define MVSTM_TX_H

#include "core/clock.h"
#include "core/hazard.h"
#include "core/var_table.h"
#include "memory/pool.h"
#include "platform/heavy_fence.h"

#define LEVEL_FLAGS (MVSTM_SERIALIZABLE | MVSTM_READ_COMMITTED | MVSTM_READ_UNCOMMITTED)
/* The levels at which each read takes a new snapshot. */
#define MOVING_LEVELS (MVSTM_READ_COMMITTED | MVSTM_READ_UNCOMMITTED)

/* The state of a transaction, beside the caller's flags. */
#define TX_OPEN (1U << 8)
#define TX_UNTIDY (1U << 9)           /* its end has more to do than the common case's */
#define TX_IN_BODY (1U << 10)         /* it is the library's to end, not the caller's */
#define TX_LOGS_READS (1U << 11)      /* although it is read-only, because it may sleep */
#define TX_LOST_READS (1U << 12)      /* the read log is incomplete, for lack of memory */
#define TX_HAS_ADDS (1U << 13)        /* the write set may hold an add */
#define TX_HOLDS_SNAPSHOT (1U << 14)  /* at a moving level, the snapshot stays for now */
#define TX_INNER_READ_ONLY (1U << 15) /* inside a nested read-only body */
#define TX_INNER_STRONGER (1U << 16)  /* inside a nested body of a stronger level */
#define TX_RELEASED (1U << 17)        /* the handle itself is free, and can begin nothing */

/* What fits in the handle; a larger transaction borrows from the pool. */
#define BUILTIN_READS 256
#define BUILTIN_WRITES 64
#define BUILTIN_ACTIONS 16

/* snapshot.h. The owner writes these, and reclaimers read them. */
struct pins {
    _Atomic uint64_t snapshot; /* a sequence; NEVER outside a transaction */
    _Atomic uint64_t standby;  /* a stamp that the next transaction may take without a fence */
    _Atomic uint64_t floor;    /* the first snapshot, at a moving level; otherwise NEVER */
    _Atomic uint64_t absorbed; /* no old value is needed from commits up to this sequence */
    _Atomic uint64_t helping;  /* the sequence of the commit being helped, or NEVER */
    _Atomic uint64_t helping_floor;
    _Atomic uint64_t revoked; /* written by reclaimers: a standby that pins nothing any more */
};

/* log.h */
struct log {
    struct guarded guarded; /* its buffer is the array of entries */
    uint64_t index_mask;
    uint64_t served_end;   /* an evacuation up to here ran out of memory, */
    unsigned served_slots; /* after it had served the readers below this slot */
    _Alignas(CACHE_LINE) _Atomic uint64_t head; /* entries before this may be overwritten */
    _Alignas(CACHE_LINE) _Atomic uint64_t tail;
};

/* history.h */
struct history {
    struct var_table table;            /* old values, for a transaction that needs many */
    const struct kept_batch *absorbed; /* the newest batch that is in the table */
    const mvstm_var *last_read;
    unsigned searches;
};

/* actions.h */
struct action {
    unsigned kind;
    uint32_t remains; /* if not 0, so many actions, ending with this, are left of undone bodies */
    union {
        mvstm_hook *hook;
        size_t write_index;
    };
    union {
        void *pointer;
        const mvstm_var *var;
        mvstm_word old_value;
    };
};

/* contention.h */
struct contention {
    uint64_t resumed_at; /* when it last stood back, and its count of writing commits then */
    uint64_t resumed_writes;
    uint64_t turn_ns;
    uint64_t attempt_began_at;
    uint64_t attempt_ns[2]; /* how long the last two attempts without a claim took */
    uint64_t claim;         /* the claim that it holds, or 0 */
    unsigned failures;      /* since its last commit, or its last round of claims */
    unsigned failed_claims;
    unsigned patience;   /* how often the number of failures before a claim has been doubled */
    unsigned lost_races; /* in this commit */
    bool is_contended;   /* it has met another committer since it last began */
};

/* stats.c. Written by the owner alone, and carried over when a slot is reused. */
struct counters {
    _Atomic uint64_t writing_commits;
    _Atomic uint64_t empty_commits; /* those that wrote nothing */
    _Atomic uint64_t conflicts;
    _Atomic uint64_t aborts;
    _Atomic uint64_t helps;
    _Atomic uint64_t retired_bytes;
};

struct mvstm_tx {
    /* Private to the thread that is using the handle. */
    struct mvstm__head head;
    uint64_t begin_limit; /* snapshot_limit() of the first snapshot */
    unsigned state;
    unsigned slot;
    int error;          /* the first failure, which commit will return */
    unsigned repeats;   /* transactions in a row between which nobody else committed */
    uint64_t ring_end;  /* the ring has room up to this position */
    uint64_t last_seen; /* the clock at its last fenced begin, or commit by the long way */
    uint64_t pending;   /* the snapshot's newest commit, until that is known to be applied */
    struct mvstm__write_entry *writes;
    const mvstm_var **reads;
    struct action *actions;
    size_t action_count;
    size_t action_capacity;
    size_t outer_writes; /* how many writes belong to bodies outside the innermost */
    size_t outer_reads;  /* how many reads came before TX_INNER_STRONGER; otherwise 0 */
    size_t indexed_writes;
    struct var_table write_index;
    struct history history;
    struct contention contention;
    uint64_t announcements;
    uint64_t wake_by; /* retry.h: the earliest deadline of a nested body that retried, or NEVER */
    uint64_t swept_bytes; /* retired_bytes at its last sweep */
    uint32_t claim_mark;  /* block.c: stands for the handle in the blocks that it frees */
    bool is_bound;        /* made by mvstm_self() */
    bool is_live;         /* guarded by the registry's lock */

    /* Written by that thread, read by others. */
    _Alignas(CACHE_PAIR) struct pins pins;
    _Atomic(const void *) thread; /* os_thread() of the last begin */
    struct counters counters;
    _Atomic unsigned flags;             /* the caller's, of the last begin */
    _Atomic(enum fence_support) fences; /* what it leaves to the heavy fence */
    _Atomic(struct guarded *) hazards[HAZARD_KINDS];
    _Alignas(CACHE_PAIR) struct log ring;

    /* Seldom written, and by any thread. */
    _Alignas(CACHE_PAIR) struct atomic_pair kept; /* kept.h: {snapshot, batches} */
    _Atomic(struct guarded *) overflow;           /* log.h: the log of one large commit */
    _Atomic(struct guarded *) watch;              /* watch.h */
    _Atomic(struct var_slot *) spare_table;       /* history.h */
    struct stack retired;                         /* block.h: freed by this handle */
    struct stack held;                            /* block.h: found to be pinned by it, */
    _Atomic uint64_t held_for;                    /* at this snapshot */
    _Atomic uint64_t sighted_ends;                /* stats.c: its count of transactions, */
    _Atomic uint64_t sighted_at;                  /* and since when that has stood still */

    /* Private again. */
    _Alignas(CACHE_PAIR) struct mvstm__write_entry builtin_writes[BUILTIN_WRITES];
    const mvstm_var *builtin_reads[BUILTIN_READS];
    struct action builtin_actions[BUILTIN_ACTIONS];
    struct pool_cache cache;
};

/* Relaxed: one thread writes a counter, and it orders nothing. */
static inline uint64_t counter_read(const _Atomic uint64_t *counter)
{
    return atomic_load_explicit(counter, memory_order_relaxed);
}

/* Release: quiescence takes a changed count for the end of a transaction. Pairs with tx_ends(). */
static inline void counter_add(_Atomic uint64_t *counter, uint64_t amount)
{
    atomic_store_explicit(counter, counter_read(counter) + amount, memory_order_release);
}

/* How many transactions have ended on the handle. Acquire: pairs with counter_add(). */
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
    tx->state |= TX_UNTIDY;
    return code;
}

static inline bool tx_is_open(const mvstm_tx *tx)
{
    return tx && (tx->state & TX_OPEN);
}

#endif
