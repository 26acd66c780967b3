/*
 * A location is what a transaction reads or writes: a value, and the stamp of the commit that last
 * wrote it, or 0 if that is older than every snapshot. There are two kinds.
 *
 * A var has both side by side, and they change together.
 *
 * A plain word is 8 aligned bytes of the program's own. Its stamp is in a shadow, and is stored
 * before the value. To spare readers that look-up, it is also stored in the word's guard, which
 * many words share. A guard that is too new decides nothing: it sends the reader to the shadow.
 */
#ifndef MVSTM_LOCATION_H
#define MVSTM_LOCATION_H

#include "clock/clock.h"
#include "versions/shadow.h"

/* The address, plus MVSTM__PLAIN for a plain word. */
typedef uintptr_t location;

#define WORD_BYTES sizeof(mvstm_word)
/* In a mask of bytes, bit i stands for the byte at offset i. */
#define ALL_BYTES 0xffU
#define HALF_WORD_BYTES 0x0fU

#ifndef GUARDS
#define GUARDS ((size_t)1 << 14)
#endif

extern HIDDEN struct shadow plain_stamps;
extern HIDDEN _Atomic uint64_t plain_guards[GUARDS];

static inline location var_location(const mvstm_var *var)
{
    return (uintptr_t)var;
}

/* Of the word that holds `address`. */
static inline location plain_location(const volatile void *address)
{
    return (uintptr_t)address / WORD_BYTES * WORD_BYTES + MVSTM__PLAIN;
}

static inline bool location_is_plain(location where)
{
    return where & MVSTM__PLAIN;
}

static inline void *location_address(location where)
{
    return (void *)(where & ~(uintptr_t)MVSTM__PLAIN);
}

static inline _Atomic uint64_t *plain_guard(location where)
{
    return &plain_guards[where / MVSTM__GUARDED_BYTES % GUARDS];
}

/* `under`, with the given bytes taken from `over`. */
static inline mvstm_word overlay(mvstm_word under, mvstm_word over, unsigned bytes)
{
    /* Byte i is left with bit i alone, which then carries into its top bit, and spreads. */
    const uint64_t ones = UINT64_MAX / UINT8_MAX;
    const uint64_t picked = bytes * ones & UINT64_C(0x8040201008040201);
    const uint64_t mask = ((picked + ones * INT8_MAX) >> 7 & ones) * UINT8_MAX;

    return (under & ~mask) | (over & mask);
}

struct version {
    mvstm_word value;
    uint64_t stamp; /* that of the value, or a newer one */
};

static inline struct atomic_pair *var_pair(const mvstm_var *var)
{
    return (struct atomic_pair *)(uintptr_t)var;
}

static inline struct version var_load(const mvstm_var *var)
{
    const struct pair pair = pair_load(var_pair(var));
    return (struct version){pair.first, pair.second};
}

#ifdef IS_INSTRUMENTED
/* The other bytes of the word may be outside the object, or being written by ordinary code. */
__attribute__((no_sanitize("address", "thread"), unused)) static NOINLINE mvstm_word
plain_value(location where)
{
    const mvstm_word value = *(const volatile mvstm_word *)location_address(where);
    atomic_thread_fence(memory_order_acquire);
    return value;
}
#else
/* Acquire: the stamp is loaded after the value. Pairs with the store that applies a commit. */
static inline mvstm_word plain_value(location where)
{
    return __atomic_load_n((const mvstm_word *)location_address(where), __ATOMIC_ACQUIRE);
}
#endif

/* Acquire: the commit's log entries are published. Pairs with the store that applies it. */
static inline uint64_t stamp_load(const _Atomic uint64_t *stamp)
{
    return stamp ? atomic_load_explicit(stamp, memory_order_acquire) : 0;
}

/* The location's stamp if that is `limit` or later; otherwise any below `limit`. */
static inline uint64_t location_stamp(location where, uint64_t limit)
{
    if (!location_is_plain(where))
        return stamp_load(&var_pair(location_address(where))->second);
    return stamp_load(plain_guard(where)) < limit ? 0
                                                  : stamp_load(shadow_find(&plain_stamps, where));
}

/* With the stamp as location_stamp() gives it. */
static inline struct version location_load(location where, uint64_t limit)
{
    if (!location_is_plain(where))
        return var_load(location_address(where));
    const mvstm_word value = plain_value(where);
    return (struct version){value, location_stamp(where, limit)};
}

#endif
