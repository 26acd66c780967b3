/*
 * Two words that change together by a 16-byte CAS. Concurrency Kit emits the instruction itself;
 * the compiler would call libatomic, which may take a lock.
 */
#ifndef MVSTM_PAIR_H
#define MVSTM_PAIR_H

#include <ck_pr.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

#include "platform/compiler.h"

#ifndef CK_F_PR_CAS_64_2
#error "mvstm needs a 16-byte compare-and-swap, as on x86-64 and AArch64"
#endif

struct pair {
    uint64_t first;
    uint64_t second;
};

/* A pair in shared memory. A var has the same layout. */
struct atomic_pair {
    _Alignas(16) _Atomic uint64_t first;
    _Atomic uint64_t second;
};

/* Not atomic: `second` is as new as `first`, or newer. Acquire: pairs with pair_cas(), and for a
 * var with restartable_apply() too. */
static inline struct pair pair_load(const struct atomic_pair *source)
{
    struct pair pair;
    pair.first = atomic_load_explicit(&source->first, memory_order_acquire);
    pair.second = atomic_load_explicit(&source->second, memory_order_acquire);
    return pair;
}

/* Acquire and release. Pairs with pair_load() and with other calls on the same target. */
static inline bool pair_cas(struct atomic_pair *target, struct pair expected, struct pair desired)
{
    uint64_t compare[2] = {expected.first, expected.second};
    uint64_t set[2] = {desired.first, desired.second};

    MARK_RELEASE(&target->first);
    MARK_RELEASE(&target->second);
    atomic_thread_fence(memory_order_release);
    const bool swapped = ck_pr_cas_64_2((uint64_t *)(void *)target, compare, set);
    atomic_thread_fence(memory_order_acquire);
    MARK_ACQUIRE(&target->first);
    return swapped;
}

#endif
