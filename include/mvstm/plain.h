/*
 * Transactions on ordinary C data. Include <mvstm.h>.
 *
 * The memory needs no declaration and keeps its layout. Each aligned word of 8 bytes behaves as one
 * var, and only the bytes that were stored are ever written.
 */
#ifndef MVSTM_PLAIN_H
#define MVSTM_PLAIN_H

#include "compose.h"
#include "core.h"

#if 0 /* These are macros, for any type T that the comments allow. */

/**
 * mvstm_load - read plain memory
 *
 * `T` is a naturally aligned integer, bool, enum, pointer, float or double of up to 8 bytes. Each
 * argument is evaluated once. A load cannot fail. One that is misaligned still gives the value, and
 * checking mode reports it.
 *
 * Ordinary code may use the memory before it is shared, and again once it is unlinked and
 * mvstm_quiesce() has returned. In between, only these calls may. It may go on using other bytes of
 * the same aligned word, provided that no transaction loads those. A var is not plain memory.
 *
 * Return: the value, as mvstm_read() chooses it.
 *
 * Progress: as mvstm_read().
 */
T mvstm_load(mvstm_tx *tx, const T *address);

/**
 * mvstm_store - write plain memory
 *
 * `T` is as for mvstm_load(), and `value` is converted as by an assignment. The memory changes at
 * the commit, so it must last until then: a local variable of the body does not. Two transactions
 * that store to different bytes of one aligned word of 8 bytes conflict.
 *
 * Return: as mvstm_write(). MVSTM_EINVAL includes an address that is NULL or misaligned.
 *
 * Progress: lock-free. For the commit, see mvstm_plain_is_lock_free().
 */
int mvstm_store(mvstm_tx *tx, T *address, T value);

/**
 * mvstm_add_at - add to plain memory without conflict
 *
 * As mvstm_add(). `T` is an aligned integer of 8 bytes.
 *
 * Return: as mvstm_store().
 *
 * Progress: as mvstm_store().
 */
int mvstm_add_at(mvstm_tx *tx, T *address, int64_t delta);

/**
 * mvstm_ensure_at - make the commit depend on plain memory
 *
 * As mvstm_ensure_bytes(), for the object at `address`.
 *
 * Return: as mvstm_ensure().
 *
 * Progress: lock-free.
 */
int mvstm_ensure_at(mvstm_tx *tx, const T *address);

#endif

/**
 * mvstm_load_bytes - read any range of plain memory
 *
 * Copies `size` bytes, of any alignment, to `out`. At every level they all come from one snapshot.
 * No pointer may be NULL.
 *
 * Progress: as mvstm_read().
 */
MVSTM_API void mvstm_load_bytes(mvstm_tx *tx, const void *address, void *out, size_t size);

/**
 * mvstm_store_bytes - write any range of plain memory
 *
 * As mvstm_store(), for `size` bytes of any alignment, which are copied from `in` at once.
 *
 * Return: as mvstm_write(), with MVSTM_EINVAL if `address` or `in` is NULL.
 *
 * Progress: as mvstm_store().
 */
MVSTM_API int mvstm_store_bytes(mvstm_tx *tx, void *address, const void *in, size_t size);

/**
 * mvstm_ensure_bytes - make the commit depend on a range of plain memory
 *
 * As mvstm_ensure(), for each aligned word that the range touches.
 *
 * Return: as mvstm_ensure().
 *
 * Progress: lock-free.
 */
MVSTM_API int mvstm_ensure_bytes(mvstm_tx *tx, const void *address, size_t size);

/**
 * mvstm_retire - run a hook once no transaction can reach what this one unlinks
 *
 * If the transaction commits, `hook` runs once every transaction that was open at the commit has
 * ended, and any that could still see what those stored. So mvstm_retire(tx, free, node) releases
 * memory from malloc(). The caller does not wait.
 *
 * The hook runs outside any transaction: on a thread that has just committed a retirement, inside
 * mvstm_quiesce(), or on the library's own thread. It should be brief, and take no lock that such a
 * thread may hold. Hooks that are still waiting when the process exits do not run.
 *
 * Return: MVSTM_OK, MVSTM_ENOMEM, or MVSTM_EINVAL if `hook` is NULL or the transaction cannot
 * write. A failure is remembered like that of mvstm_write().
 *
 * Progress: lock-free.
 */
MVSTM_API int mvstm_retire(mvstm_tx *tx, mvstm_hook *hook, void *arg);

/**
 * mvstm_plain_is_lock_free - ask whether this thread's stores can be finished by others
 *
 * That needs restartable sequences, which the library has on x86-64 with Linux 5.10 and glibc 2.35,
 * though not under Valgrind or qemu-user. Without them a commit that stores to plain memory is as
 * correct, but if its thread stops half way through, other writers wait for it. Readers never do.
 *
 * Return: 1 or 0.
 *
 * Progress: may block on the process's first call; wait-free after that.
 */
MVSTM_API int mvstm_plain_is_lock_free(void);

/* The macros' work, for `size` bytes that are the low ones of `bits`. */
MVSTM_API uint64_t mvstm__load(mvstm_tx *tx, const void *address, size_t size);
MVSTM_API int mvstm__store(mvstm_tx *tx, void *address, uint64_t bits, size_t size);
MVSTM_API int mvstm__add(mvstm_tx *tx, void *address, int64_t delta);

#ifdef MVSTM__SITES
#define MVSTM__CALL(function, inlined, arguments) MVSTM__AT(function, arguments)
#define mvstm_load_bytes(...) MVSTM__AT(mvstm_load_bytes, (__VA_ARGS__))
#define mvstm_store_bytes(...) MVSTM__AT(mvstm_store_bytes, (__VA_ARGS__))
#define mvstm_ensure_bytes(...) MVSTM__AT(mvstm_ensure_bytes, (__VA_ARGS__))
#define mvstm_retire(...) MVSTM__AT(mvstm_retire, (__VA_ARGS__))
#elif defined(MVSTM_CHECK)
#define MVSTM__CALL(function, inlined, arguments) function arguments
#else
#define MVSTM__CALL(function, inlined, arguments) inlined arguments
#endif

#define MVSTM__FITS(type)                                                                          \
    (sizeof(type) <= 8 && (sizeof(type) & (sizeof(type) - 1)) == 0 &&                              \
     __alignof__(type) == sizeof(type))
#define MVSTM__MISFIT "mvstm: not a scalar of up to 8 bytes; use the _bytes calls"

static inline uint64_t mvstm__bits_of(const void *value, size_t size)
{
    uint64_t bits = 0;
    __builtin_memcpy(&bits, value, size);
    return bits;
}

/* A field may be volatile, which means nothing to a transaction. */
static inline const void *mvstm__source(const volatile void *address)
{
    return MVSTM__POINTER(const void *, MVSTM__INTEGER(uintptr_t, address));
}

static inline void *mvstm__target(volatile void *address)
{
    return MVSTM__POINTER(void *, MVSTM__INTEGER(uintptr_t, address));
}

#ifdef __cplusplus
extern "C++" {
template <typename T> struct mvstm__same {
    typedef T type;
};

template <typename T, typename Load>
T mvstm__load_as(Load load, mvstm_tx *tx, const volatile T *address)
{
    static_assert(MVSTM__FITS(T), MVSTM__MISFIT);
    const uint64_t bits = load(tx, mvstm__source(address), sizeof(T));
    T value;
    __builtin_memcpy(&value, &bits, sizeof(T));
    return value;
}

template <typename T, typename Store>
int mvstm__store_as(Store store, mvstm_tx *tx, volatile T *address,
                    typename mvstm__same<T>::type value)
{
    static_assert(MVSTM__FITS(T), MVSTM__MISFIT);
    return store(tx, mvstm__target(address), mvstm__bits_of(&value, sizeof(T)), sizeof(T));
}

template <typename T> void *mvstm__integer_at(T *address)
{
    static_assert(sizeof(T) == 8 && sizeof(*address % 1) != 0, "mvstm: not an integer of 8 bytes");
    return mvstm__target(address);
}

/* Unlike a pointer to the function, these are sure to be inlined. */
struct mvstm__loader {
    uint64_t operator()(mvstm_tx *tx, const void *address, size_t size) const
    {
        return mvstm__load_inline(tx, address, size);
    }
};

struct mvstm__storer {
    int operator()(mvstm_tx *tx, void *address, uint64_t bits, size_t size) const
    {
        return mvstm__store_inline(tx, address, bits, size);
    }
};
}

#define mvstm_load(...) mvstm__load_as(MVSTM__CALL(mvstm__load, mvstm__loader(), ), __VA_ARGS__)
#define mvstm_store(...) mvstm__store_as(MVSTM__CALL(mvstm__store, mvstm__storer(), ), __VA_ARGS__)
#define mvstm_add_at(tx, address, delta)                                                           \
    MVSTM__CALL(mvstm__add, mvstm__add, (tx, mvstm__integer_at(address), delta))
#else
/* The type at the address, without its qualifiers. */
#define MVSTM__TYPE_AT(address) __typeof__((void)0, *(address))

/* A union of the value and its bits, which exists only if the type will do. */
#define MVSTM__BOTH(address)                                                                       \
    union {                                                                                        \
        uint64_t bits;                                                                             \
        MVSTM__TYPE_AT(address) value;                                                             \
        _Static_assert(MVSTM__FITS(__typeof__(*(address))), MVSTM__MISFIT);                        \
    }

/* A statement expression, so that a load which is made only to be watched draws no warning. */
#define mvstm_load(tx, address)                                                                    \
    __extension__({                                                                                \
        (MVSTM__BOTH(address)){                                                                    \
            MVSTM__CALL(mvstm__load, mvstm__load_inline,                                           \
                        (tx, mvstm__source(address), sizeof(__typeof__(*(address)))))}             \
            .value;                                                                                \
    })
#define mvstm_store(tx, address, ...)                                                              \
    MVSTM__CALL(mvstm__store, mvstm__store_inline,                                                 \
                (tx, mvstm__target(address),                                                       \
                 mvstm__bits_of(&(MVSTM__BOTH(address)){.value = (__VA_ARGS__)},                   \
                                sizeof(__typeof__(*(address)))),                                   \
                 sizeof(__typeof__(*(address)))))
#define mvstm_add_at(tx, address, delta)                                                           \
    MVSTM__CALL(mvstm__add, mvstm__add,                                                            \
                (tx,                                                                               \
                 mvstm__target(_Generic(*(address), long                                           \
                                        : (address), unsigned long                                 \
                                        : (address), long long                                     \
                                        : (address), unsigned long long                            \
                                        : (address))),                                             \
                 delta))
#endif

#define mvstm_ensure_at(tx, address)                                                               \
    mvstm_ensure_bytes(tx, mvstm__source(address), sizeof(__typeof__(*(address))))

#endif
