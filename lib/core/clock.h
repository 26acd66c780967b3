/*
 * The global version clock, and its stamps.
 *
 * A stamp is {sequence, slot}: the nth commit that wrote, and the handle that made it. The clock
 * holds the newest stamp. It advances only when that commit is applied, so at most one commit is
 * ever pending: decided, but not yet in all its vars. A snapshot is a sequence.
 */
#ifndef MVSTM_CLOCK_H
#define MVSTM_CLOCK_H

#include <mvstm.h>

#include "platform/pair.h"

#define SLOT_BITS 11
#define SLOTS (1U << SLOT_BITS)
_Static_assert(SLOTS == MVSTM_MAX_HANDLES + 1, "slot 0 is the janitor's");

/* 53 bits: almost three years at 100 million commits a second. Then commits are refused. */
#define LAST_SEQUENCE ((UINT64_MAX >> SLOT_BITS) - 1)

/* In place of a stamp or a sequence: none, and later than any. */
#define NEVER UINT64_MAX

/* What every committer looks at, on one cache line. */
struct version_clock {
    _Alignas(CACHE_PAIR) _Atomic uint64_t newest;
    _Atomic uint64_t applied;  /* some applied commit; usually the newest, but it can lag */
    _Atomic uint64_t claim;    /* the right of way: see contention.h */
    _Atomic uint64_t sleepers; /* how many handles watch vars: see watch.h */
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

/* A var as {value, stamp}. The stamp is 0 until a commit writes it. */
static inline struct atomic_pair *var_pair(mvstm_var *var)
{
    return (struct atomic_pair *)(void *)var;
}

struct version {
    mvstm_word value;
    uint64_t stamp;
};

/* The stamp is that of the value, or a newer one. */
static inline struct version var_load(const mvstm_var *var)
{
    const struct pair pair = pair_load((const struct atomic_pair *)(const void *)var);
    return (struct version){pair.first, pair.second};
}

#endif
