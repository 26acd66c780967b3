/*
 * The global version clock, and its stamps.
 *
 * A stamp is {sequence, slot}: the nth commit that wrote, and the handle that made it. The clock
 * holds the newest stamp. It advances only when that commit is applied, so at most one commit is
 * ever pending: decided, but not yet in all its locations. A snapshot is a sequence.
 */
#ifndef MVSTM_CLOCK_H
#define MVSTM_CLOCK_H

#include <mvstm.h>

#include "platform/os.h"
#include "platform/pair.h"

#define SLOT_BITS 11
#define SLOTS (1U << SLOT_BITS)
_Static_assert(SLOTS == MVSTM_MAX_HANDLES + 1, "slot 0 is the janitor's");

/* 53 bits: almost three years at 100 million commits a second. Then commits are refused. */
#define LAST_SEQUENCE ((UINT64_MAX >> SLOT_BITS) - 1)

/* One cache line. Sequence 0 is the state before any commit, and counts as applied. */
struct version_clock {
    _Alignas(CACHE_PAIR) _Atomic uint64_t newest;
    _Atomic uint64_t applied; /* some applied commit; usually the newest, but it can lag */
};

extern HIDDEN struct version_clock version_clock;

/*
 * Sequentially consistent, as is the CAS that advances the clock, with which it pairs: the caller
 * sees that commit's log entries and blocks, and all that earlier commits applied.
 */
static inline uint64_t clock_newest(void)
{
    return atomic_load_explicit(&version_clock.newest, memory_order_seq_cst);
}

/*
 * The linearization point of a commit. Release: its log entries are complete before a helper or a
 * reader can see the stamp. Pairs with clock_newest(). Sequentially consistent, it also precedes
 * the look for watchers.
 */
static inline bool clock_try_advance(uint64_t seen, uint64_t stamp)
{
    return atomic_compare_exchange_strong_explicit(&version_clock.newest, &seen, stamp,
                                                   memory_order_seq_cst, memory_order_seq_cst);
}

/* Acquire: the commit's stores to its locations are visible. Pairs with clock_mark_applied(). */
static inline bool clock_is_marked(uint64_t stamp)
{
    return atomic_load_explicit(&version_clock.applied, memory_order_acquire) == stamp;
}

/* A plain store, so a late thread may set the mark back. It is then merely out of date.
 * Release: pairs with clock_is_marked(). */
static inline void clock_mark_applied(uint64_t stamp)
{
    atomic_store_explicit(&version_clock.applied, stamp, memory_order_release);
}

/* Asks for the line as a writer would, so that a load and then a CAS fetch it only once. */
static inline void clock_prefetch(void)
{
    ck_pr_rfo(&version_clock);
}

static inline uint64_t stamp_make(uint64_t sequence, unsigned slot)
{
    return sequence << SLOT_BITS | slot;
}

/* The stamp of the commit that `slot` would make after `stamp`. */
static inline uint64_t stamp_after(uint64_t stamp, unsigned slot)
{
    return (stamp | (SLOTS - 1)) + 1 + slot;
}

static inline bool stamp_is_too_late(uint64_t stamp)
{
    return stamp >= stamp_make(LAST_SEQUENCE + 1, 0);
}

static inline uint64_t stamp_sequence(uint64_t stamp)
{
    return stamp >> SLOT_BITS;
}

static inline unsigned stamp_slot(uint64_t stamp)
{
    return (unsigned)(stamp % SLOTS);
}

/* A snapshot holds the commits whose stamps are below this. */
static inline uint64_t snapshot_limit(uint64_t snapshot)
{
    return stamp_make(snapshot + 1, 0);
}

#endif
