/*
 * A handle's log: what each of its commits changed, oldest first. Helpers take new values from it,
 * and readers old ones.
 *
 * A commit drafts its entries beyond the tail, and seals them with a last entry that holds its
 * stamp. If it loses the CAS, nobody has seen them, and it can seal them again with another stamp.
 * If it wins, the first step of applying it is to move the tail past them.
 *
 * The log is a small ring that its owner overwrites. Before that, each old value that an open
 * snapshot can still read is handed to that snapshot (evacuate.h), and then the head advances. So a
 * reader checks the head after copying an entry, and looks among its kept values after the logs.
 * Nobody waits, and a stopped reader pins no part of the ring.
 *
 * A commit too large for the ring gets an overflow log, which is emptied in the same way as soon as
 * the commit is over.
 */
#ifndef MVSTM_LOG_H
#define MVSTM_LOG_H

#include "memory/loan.h"
#include "versions/location.h"

/* A power of two. */
#ifndef RING_ENTRIES
#define RING_ENTRIES 2048U
#endif
#define HALF_RING (RING_ENTRIES / 2)

/* "The location held `old_value` from `since` until this commit, which gives it `value`." */
struct change {
    location where; /* 0 in a seal, whose value is the stamp */
    mvstm_word value;
    mvstm_word old_value;
    uint64_t since; /* laid out like a stamp, with the mask of the bytes stored for its slot */
};

/* A change in a log, where it may be overwritten while it is read. */
struct log_entry {
    _Atomic location where;
    _Atomic mvstm_word value;
    _Atomic mvstm_word old_value;
    _Atomic uint64_t since;
};

struct log {
    struct loan loan; /* for an overflow log */
    struct log_entry *entries;
    uint64_t position_mask;
    struct mvstm__index index; /* of an overflow log: the write set's */
    _Atomic uint64_t served;   /* evacuate.c */
    _Atomic uint64_t head;     /* entries before this may be overwritten */
    _Alignas(CACHE_LINE) _Atomic uint64_t tail;
    _Atomic uint64_t sealed; /* the end of the newest draft */
};

/* A handle's part. */
struct logs {
    struct log ring;
    _Alignas(CACHE_LINE) struct lender overflow;
    uint64_t ring_end; /* the ring has room up to this position; 0 while it has no pages */
};

void logs_install(struct logs *logs, unsigned slot);
struct logs *logs_of(unsigned slot);

static inline unsigned change_bytes(const struct change *change)
{
    return stamp_slot(change->since);
}

/* Is the old value the one in the snapshot with this snapshot_limit()? */
static inline bool change_covers(const struct change *change, uint64_t stamp, uint64_t limit)
{
    return (change->since < limit) & (limit <= stamp);
}

static inline struct log_entry *log_entry_at(const struct log *log, uint64_t position)
{
    return &log->entries[position & log->position_mask];
}

/* Release: a reader that sees any of these also sees the head that freed the entry. Pairs with the
 * loads in log_entry_load(). */
static inline void log_entry_store(struct log_entry *entry, const struct change *change)
{
    atomic_store_explicit(&entry->where, change->where, memory_order_release);
    atomic_store_explicit(&entry->value, change->value, memory_order_release);
    atomic_store_explicit(&entry->old_value, change->old_value, memory_order_release);
    atomic_store_explicit(&entry->since, change->since, memory_order_release);
}

static inline struct change log_entry_load(const struct log_entry *entry)
{
    return (struct change){
        .where = atomic_load_explicit(&entry->where, memory_order_acquire),
        .value = atomic_load_explicit(&entry->value, memory_order_acquire),
        .old_value = atomic_load_explicit(&entry->old_value, memory_order_acquire),
        .since = atomic_load_explicit(&entry->since, memory_order_acquire),
    };
}

/* Acquire: the entries before the tail are complete. Pairs with log_publish(). */
static inline uint64_t log_tail(const struct log *log)
{
    return atomic_load_explicit(&log->tail, memory_order_acquire);
}

/* Acquire: what preceded the head has been handed over. Pairs with the CAS in evacuate.c. */
static inline uint64_t log_head(const struct log *log)
{
    return atomic_load_explicit(&log->head, memory_order_acquire);
}

/* The owner's side. */

/* Ends a draft whose last entry precedes `position`. Release: as in log_entry_store(), and whoever
 * sees the next draft sees that the last commit is over. Pairs with log_walk_pending(). */
static inline void log_seal(struct log *log, uint64_t position, uint64_t stamp)
{
    struct log_entry *seal = log_entry_at(log, position);

    atomic_store_explicit(&seal->where, 0, memory_order_release);
    atomic_store_explicit(&seal->value, stamp, memory_order_release);
    atomic_store_explicit(&log->sealed, position + 1, memory_order_release);
}

/* Release: pairs with log_tail(). */
static inline void log_publish(struct log *log, uint64_t tail)
{
    atomic_store_explicit(&log->tail, tail, memory_order_release);
}

/* Frees an overflow log. NULL is ignored. */
void log_free(struct log *overflow);

/* Any thread's side: a walk through a handle's logs, newest entry first. Wait-free. */

struct log_walk {
    struct log *log;
    struct log *ring;     /* still to come, while `log` is the overflow log */
    struct log *borrowed; /* the overflow log, or NULL */
    uint64_t position;
    uint64_t stamp;  /* of the entry last given */
    uint64_t oldest; /* commits with a lower stamp are passed over */
};

struct log_walk log_walk_begin(unsigned slot, uint64_t oldest);
void log_walk_end(const struct log_walk *walk);

/* False if the entry has left the log. */
static inline bool log_copy(const struct log *log, uint64_t position, struct change *change)
{
    *change = log_entry_load(log_entry_at(log, position));
    return position >= log_head(log);
}

static inline bool log_walk_next(struct log_walk *walk, struct change *change)
{
    for (;;) {
        if (walk->position != 0 && log_copy(walk->log, --walk->position, change)) {
            if (change->where)
                return true;
            walk->stamp = change->value;
            if (walk->stamp >= walk->oldest)
                continue;
        }
        if (!walk->ring)
            return false;
        walk->log = walk->ring;
        walk->ring = NULL;
        walk->position = log_tail(walk->log);
    }
}

/* Starts a walk through the entries of a commit that the clock has shown, published or not. False
 * if it is applied. Either way log_walk_end() follows. */
bool log_walk_pending(struct log_walk *walk, uint64_t stamp);

/* For a helper, before it stores anything: publishes the commit that the walk has just started on.
 */
void log_walk_publish(const struct log_walk *walk);

/* Finds the entry for one location in that commit, without a search if the commit is large. */
bool log_walk_find(struct log_walk *walk, location where, struct change *change);

/* No entry in the logs of the handle, which is idle, has a later stamp than this. */
uint64_t logs_newest_stamp(unsigned slot);

#endif
