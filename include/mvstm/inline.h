/*
 * The common cases of reading and writing, compiled into the caller. Nothing here is for direct
 * use, but all of it is ABI: programs carry these layouts and rules in their code.
 *
 * A location is the address of a var, or that of an aligned word of plain memory plus MVSTM__PLAIN.
 */
#ifndef MVSTM_INLINE_H
#define MVSTM_INLINE_H

#include "base.h"

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "mvstm needs a little-endian processor"
#endif

#define MVSTM__PLAIN 1U
/* So many neighbouring bytes of plain memory share a guard. */
#define MVSTM__GUARDED_BYTES 32U

struct mvstm__put {
    uintptr_t where;
    mvstm_word value;
    uint64_t form; /* a mask of the bytes that are stored; the library has uses for the rest */
};

/* A hash table. A slot holds `base` plus an entry's number, counted from 1; or it is free. */
struct mvstm__index {
    uint32_t *slots;
    uint32_t base;
    uint32_t shift;
};

struct mvstm__writes {
    struct mvstm__index index;
    struct mvstm__put *entries;
    size_t count;
    size_t room; /* 0 sends every write out of line */
};

struct mvstm__reads {
    uintptr_t *next;
    uintptr_t *end;
};

/* The first member of a handle. A limit of 0 sends every read out of line. */
struct mvstm__front {
    uint64_t unlogged_limit; /* a location with a lower stamp is read with no further work */
    uint64_t logged_limit;   /* one with a lower stamp is read, if not written, and is logged */
    uint64_t all_ones;       /* sends out of line what the inlines of version 0.1 cannot do */
    struct mvstm__reads reads;
    struct mvstm__writes writes;
    const uint64_t *guards; /* a plain word's guard is no older than its stamp */
    uintptr_t guard_mask;
};

/* The checked library exports none of these, so an unchecked object does not link against it. */
MVSTM_API mvstm_word mvstm__get_slow(mvstm_tx *tx, const mvstm_var *var);
MVSTM_API int mvstm__put_slow(mvstm_tx *tx, mvstm_var *var, mvstm_word value);
MVSTM_API uint64_t mvstm__load_slow(mvstm_tx *tx, const void *address, size_t size);
MVSTM_API int mvstm__store_slow(mvstm_tx *tx, void *address, uint64_t bits, size_t size);

static inline struct mvstm__front *mvstm__front_of(mvstm_tx *tx)
{
    return MVSTM__POINTER(struct mvstm__front *, tx);
}

static inline uint32_t *mvstm__index_home(const struct mvstm__index *index, uintptr_t where)
{
    /* The golden ratio, for each step of 8 bytes. */
    const uint64_t product = where * (UINT64_C(0x9e3779b97f4a7c15) / 8);
    return &index->slots[product >> index->shift];
}

/* Nonzero if the value that was loaded before this stamp is the result of a read. */
static inline int mvstm__try_read(struct mvstm__front *front, uintptr_t where, uint64_t stamp)
{
    if (stamp < front->unlogged_limit)
        return 1;
    if (__builtin_expect(stamp >= front->logged_limit || front->reads.next == front->reads.end ||
                             *mvstm__index_home(&front->writes.index, where) >
                                 front->writes.index.base,
                         0))
        return 0;
    *front->reads.next++ = where;
    return 1;
}

/* Nonzero if the slot was free, and the write has been made. */
static inline int mvstm__try_put(struct mvstm__writes *writes, uint32_t *slot, uintptr_t where,
                                 mvstm_word value, uint64_t bytes)
{
    const uint32_t base = writes->index.base;
    const size_t count = writes->count;
    struct mvstm__put *const entry = &writes->entries[count];

    if (__builtin_expect(*slot > base || count >= writes->room, 0))
        return 0;
    *slot = base + MVSTM__INTEGER(uint32_t, count) + 1;
    writes->count = count + 1;
    entry->where = where;
    entry->value = value;
    entry->form = bytes;
    return 1;
}

static inline int mvstm__try_write(struct mvstm__writes *writes, uintptr_t where, mvstm_word value,
                                   uint64_t bytes)
{
    return mvstm__try_put(writes, mvstm__index_home(&writes->index, where), where, value, bytes);
}

static inline mvstm_word mvstm__read(mvstm_tx *tx, const mvstm_var *var)
{
    /* Acquire: the stamp is loaded after the value, so it is that value's or a newer one.
     * Pairs with the 16-byte store or CAS that applies a commit. */
    const mvstm_word value = __atomic_load_n(&var->mvstm__value, __ATOMIC_ACQUIRE);
    const uint64_t stamp = __atomic_load_n(&var->mvstm__stamp, __ATOMIC_RELAXED);

    return mvstm__try_read(mvstm__front_of(tx), MVSTM__INTEGER(uintptr_t, var), stamp)
               ? value
               : mvstm__get_slow(tx, var);
}

static inline int mvstm__write(mvstm_tx *tx, mvstm_var *var, mvstm_word value)
{
    const uintptr_t where = MVSTM__INTEGER(uintptr_t, var);

    return __builtin_expect(var && where % sizeof *var == 0, 1) &&
                   mvstm__try_write(&mvstm__front_of(tx)->writes, where, value, 0xff)
               ? MVSTM_OK
               : mvstm__put_slow(tx, var, value);
}

typedef uint16_t __attribute__((may_alias)) mvstm__any16;
typedef uint32_t __attribute__((may_alias)) mvstm__any32;
typedef uint64_t __attribute__((may_alias)) mvstm__any64;

/* Acquire: the guard is loaded after the value. Pairs with the store that applies a commit. */
static inline uint64_t mvstm__load_bits(uintptr_t address, size_t size)
{
    if (size == 8)
        return __atomic_load_n(MVSTM__POINTER(const mvstm__any64 *, address), __ATOMIC_ACQUIRE);
    if (size == 4)
        return __atomic_load_n(MVSTM__POINTER(const mvstm__any32 *, address), __ATOMIC_ACQUIRE);
    if (size == 2)
        return __atomic_load_n(MVSTM__POINTER(const mvstm__any16 *, address), __ATOMIC_ACQUIRE);
    return __atomic_load_n(MVSTM__POINTER(const unsigned char *, address), __ATOMIC_ACQUIRE);
}

static inline uint64_t mvstm__load_inline(mvstm_tx *tx, const void *address, size_t size)
{
    struct mvstm__front *const front = mvstm__front_of(tx);
    const uintptr_t at = MVSTM__INTEGER(uintptr_t, address);

    if (__builtin_expect(at % size == 0, 1)) {
        const uint64_t bits = mvstm__load_bits(at, size);
        const uint64_t guard = __atomic_load_n(
            &front->guards[at / MVSTM__GUARDED_BYTES & front->guard_mask], __ATOMIC_RELAXED);
        if (mvstm__try_read(front, at - at % 8 + MVSTM__PLAIN, guard))
            return bits;
    }
    return mvstm__load_slow(tx, address, size);
}

static inline int mvstm__store_inline(mvstm_tx *tx, void *address, uint64_t bits, size_t size)
{
    const uintptr_t at = MVSTM__INTEGER(uintptr_t, address);

    return __builtin_expect(address && at % size == 0, 1) &&
                   mvstm__try_write(&mvstm__front_of(tx)->writes, at - at % 8 + MVSTM__PLAIN,
                                    bits << at % 8 * 8, ((UINT64_C(1) << size) - 1) << at % 8)
               ? MVSTM_OK
               : mvstm__store_slow(tx, address, bits, size);
}

#endif
