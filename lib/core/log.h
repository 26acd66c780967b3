/*
 * A handle's log: one entry for each var that each of its commits wrote, oldest first. Helpers take
 * new values from it, and readers old ones.
 *
 * The log is a small ring that its owner overwrites. Before that, the owner hands each old value
 * that an open snapshot can still read to that snapshot (kept.h), and then advances the head. So a
 * reader checks the head after copying an entry, and looks among its kept values after the logs.
 * Nobody waits, and a stopped reader pins no part of the ring.
 *
 * A commit too large for the ring gets an overflow log, which is emptied in the same way as soon as
 * the commit is over.
 */
#ifndef MVSTM_LOG_H
#define MVSTM_LOG_H

#include "core/tx.h"

/* A power of two. Half the ring is emptied at a time. */
#ifndef RING_ENTRIES
#define RING_ENTRIES 1024U
#endif

/*
 * "`var` held `old_value` from `since` until `stamp`, which gives it `value`." The first half is
 * true even if the CAS for `stamp` loses, so entries are published before it.
 */
struct change {
    mvstm_var *var;
    mvstm_word value;
    uint64_t stamp;
    mvstm_word old_value;
    uint64_t since; /* NEVER once the entry is void */
};

/* A change in a log, where it may be overwritten while it is read. */
struct log_entry {
    _Atomic(mvstm_var *) var;
    _Atomic mvstm_word value;
    _Atomic uint64_t stamp;
    _Atomic mvstm_word old_value;
    _Atomic uint64_t since;
};

/* Is the old value the one in the snapshot with this snapshot_limit()? */
static inline bool change_covers(const struct change *change, uint64_t limit)
{
    return (change->since < limit) & (limit <= change->stamp);
}

static inline struct log_entry *log_entry_at(const struct log *log, uint64_t position)
{
    return &((struct log_entry *)log->guarded.buffer)[position & log->index_mask];
}

/* Release: a reader that sees any of these also sees the head that freed the entry. Pairs with the
 * loads in log_entry_load(). */
static inline void log_entry_store(struct log_entry *entry, const struct change *change)
{
    atomic_store_explicit(&entry->var, change->var, memory_order_release);
    atomic_store_explicit(&entry->value, change->value, memory_order_release);
    atomic_store_explicit(&entry->stamp, change->stamp, memory_order_release);
    atomic_store_explicit(&entry->old_value, change->old_value, memory_order_release);
    atomic_store_explicit(&entry->since, change->since, memory_order_release);
}

static inline struct change log_entry_load(const struct log_entry *entry)
{
    return (struct change){
        .var = atomic_load_explicit(&entry->var, memory_order_acquire),
        .value = atomic_load_explicit(&entry->value, memory_order_acquire),
        .stamp = atomic_load_explicit(&entry->stamp, memory_order_acquire),
        .old_value = atomic_load_explicit(&entry->old_value, memory_order_acquire),
        .since = atomic_load_explicit(&entry->since, memory_order_acquire),
    };
}

/* Acquire: the entries before the tail are complete. Pairs with log_publish(). */
static inline uint64_t log_tail(const struct log *log)
{
    return atomic_load_explicit(&log->tail, memory_order_acquire);
}

/* Acquire: what preceded the head has been handed over. Pairs with the store in evacuate(). */
static inline uint64_t log_head(const struct log *log)
{
    return atomic_load_explicit(&log->head, memory_order_acquire);
}

/* Release: pairs with log_tail(). */
static inline void log_publish(struct log *log, uint64_t tail)
{
    atomic_store_explicit(&log->tail, tail, memory_order_release);
}

/* The owner's side. */

struct log *log_make_room(mvstm_tx *tx, size_t count);

/* A log with room for `count` entries after its tail, or NULL if memory is short. */
static inline struct log *log_with_room(mvstm_tx *tx, size_t count)
{
    return likely(log_tail(&tx->ring) + count <= tx->ring_end) ? &tx->ring
                                                               : log_make_room(tx, count);
}

/* Voids the newest entries, from `stamp` on, so that a lost CAS leaves nothing to be kept. */
void log_void(struct log *log, uint64_t stamp);
/* With no other thread alive: removes the entries from `stamp` on, whose CAS was never made. */
void log_retract(mvstm_tx *tx, uint64_t stamp);
/* Empties and frees the overflow log, if there is one. False if memory is short. */
bool log_drop_overflow(mvstm_tx *tx);
/* Empties both logs and gives their pages back. False if memory is short. */
bool log_release(mvstm_tx *tx);

/* Any thread's side: a walk through a handle's logs, newest entry first. Wait-free. */

struct log_walk {
    mvstm_tx *reader;
    const struct log *log;
    const struct log *ring; /* still to come, while `log` is the overflow log */
    uint64_t position;
    uint64_t oldest; /* entries with a lower stamp are passed over */
};

struct log_walk log_walk_begin(mvstm_tx *reader, const mvstm_tx *owner, uint64_t oldest);

static inline bool log_walk_next(struct log_walk *walk, struct change *change)
{
    for (;;) {
        if (walk->position > log_head(walk->log)) {
            *change = log_entry_load(log_entry_at(walk->log, --walk->position));
            if (walk->position >= log_head(walk->log) && change->stamp >= walk->oldest)
                return true;
        }
        if (!walk->ring)
            return false;
        walk->log = walk->ring;
        walk->ring = NULL;
        walk->position = log_tail(walk->log);
    }
}

static inline void log_walk_end(const struct log_walk *walk)
{
    hazard_drop(walk->reader, HAZARD_LOG);
}

#endif
