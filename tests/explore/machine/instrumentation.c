/*
 * The calls that -fsanitize=thread puts into the code under test. ThreadSanitizer's own runtime is
 * not linked: these send each access to the simulated memory instead.
 */
#include <stdatomic.h>
#include <string.h>

#include "explore/machine/memory.h"
#include "explore/machine/primitives.h"
#include "explore/machine/scheduler.h"
#include "explore/machine/symbols.h"
#include "memory/pool.h"

/* Only the compiler calls them, so no header declares them. */
#pragma GCC diagnostic ignored "-Wmissing-prototypes"

void __tsan_init(void)
{
}

void __tsan_func_entry(void *caller)
{
    (void)caller;
    calls_enter(running_thread, __builtin_return_address(0));
}

void __tsan_func_exit(void)
{
    calls_leave(running_thread);
}

#define PLAIN_ACCESS(name, size, access)                                                           \
    void __tsan_##name##size(void *address)                                                        \
    {                                                                                              \
        memory_before_plain(address, size, access);                                                \
    }

#define PLAIN_ACCESSES(size)                                                                       \
    PLAIN_ACCESS(read, size, ACCESS_READ)                                                          \
    PLAIN_ACCESS(write, size, ACCESS_WRITE)                                                        \
    PLAIN_ACCESS(unaligned_read, size, ACCESS_READ)                                                \
    PLAIN_ACCESS(unaligned_write, size, ACCESS_WRITE)

PLAIN_ACCESSES(1)
PLAIN_ACCESSES(2)
PLAIN_ACCESSES(4)
PLAIN_ACCESSES(8)
PLAIN_ACCESSES(16)

void __tsan_read_range(void *address, size_t size)
{
    memory_before_plain(address, size, ACCESS_READ);
}

void __tsan_write_range(void *address, size_t size)
{
    memory_before_plain(address, size, ACCESS_WRITE);
}

void *model_memset(void *memory, int byte, size_t size)
{
    memory_before_plain(memory, size, ACCESS_WRITE);
    return memset(memory, byte, size);
}

int model_memcmp(const void *left, const void *right, size_t size)
{
    memory_before_plain(left, size, ACCESS_READ);
    memory_before_plain(right, size, ACCESS_READ);
    return memcmp(left, right, size);
}

void *model_memmove(void *to, const void *from, size_t size)
{
    memory_before_plain(from, size, ACCESS_READ);
    memory_before_plain(to, size, ACCESS_WRITE);
    return memmove(to, from, size);
}

void *model_memcpy(void *to, const void *from, size_t size)
{
    return model_memmove(to, from, size);
}

static uint64_t compare_exchange(volatile void *address, size_t size, uint64_t expected,
                                 uint64_t desired)
{
    const uint64_t old = memory_lock(address, size);
    if (old == expected)
        memory_modify(address, size, desired);
    return old;
}

/* The orders that follow the operands are left out where x86-64 makes no difference. */
#define READ_MODIFY_WRITE(bits, name, result)                                                      \
    uint##bits##_t __tsan_atomic##bits##_##name(volatile void *address, uint##bits##_t operand)    \
    {                                                                                              \
        const uint##bits##_t old = memory_lock(address, sizeof old);                               \
        memory_modify(address, sizeof old, (uint##bits##_t)(result));                              \
        return old;                                                                                \
    }

#define COMPARE_EXCHANGE(bits, name)                                                               \
    int __tsan_atomic##bits##_##name(volatile void *address, uint##bits##_t *expected,             \
                                     uint##bits##_t desired)                                       \
    {                                                                                              \
        const uint##bits##_t hoped = *expected;                                                    \
        *expected = compare_exchange(address, sizeof hoped, hoped, desired);                       \
        return *expected == hoped;                                                                 \
    }

#define ATOMIC_ACCESSES(bits)                                                                      \
    uint##bits##_t __tsan_atomic##bits##_load(const volatile void *address)                        \
    {                                                                                              \
        return memory_load(address, sizeof(uint##bits##_t));                                       \
    }                                                                                              \
    void __tsan_atomic##bits##_store(volatile void *address, uint##bits##_t value, int order)      \
    {                                                                                              \
        memory_store(address, sizeof value, value, order == memory_order_seq_cst);                 \
    }                                                                                              \
    uint##bits##_t __tsan_atomic##bits##_compare_exchange_val(                                     \
        volatile void *address, uint##bits##_t expected, uint##bits##_t desired)                   \
    {                                                                                              \
        return compare_exchange(address, sizeof expected, expected, desired);                      \
    }                                                                                              \
    COMPARE_EXCHANGE(bits, compare_exchange_strong)                                                \
    COMPARE_EXCHANGE(bits, compare_exchange_weak)                                                  \
    READ_MODIFY_WRITE(bits, exchange, operand)                                                     \
    READ_MODIFY_WRITE(bits, fetch_add, old + operand)                                              \
    READ_MODIFY_WRITE(bits, fetch_sub, old - operand)                                              \
    READ_MODIFY_WRITE(bits, fetch_and, (old & operand))                                            \
    READ_MODIFY_WRITE(bits, fetch_or, old | operand)

ATOMIC_ACCESSES(8)
ATOMIC_ACCESSES(16)
ATOMIC_ACCESSES(32)
ATOMIC_ACCESSES(64)

void __tsan_atomic_thread_fence(int order)
{
    if (order == memory_order_seq_cst)
        memory_fence();
}

void __tsan_atomic_signal_fence(int order)
{
    (void)order;
}

bool model_pair_cas(uint64_t target[2], const uint64_t compare[2], const uint64_t set[2])
{
    if (memory_lock(target, 2 * sizeof *target) != compare[0] || target[1] != compare[1])
        return false;
    memory_modify(&target[0], sizeof *target, set[0]);
    memory_modify(&target[1], sizeof *target, set[1]);
    return true;
}

/* Stricter than with AddressSanitizer: no scenario frees twice, so only the link stays usable. */
void model_object_freed(const void *memory, size_t size)
{
    const size_t spared = POOL_READABLE_PREFIX - sizeof(struct link);
    memory_set_freed((const char *)memory - spared, size + spared, true);
}

void model_memory_usable(const void *memory, size_t size)
{
    memory_set_freed(memory, size, false);
}
