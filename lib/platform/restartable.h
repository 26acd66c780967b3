/*
 * Stores that cannot land late.
 *
 * Each is a restartable sequence of two steps: find `*closed` below `stamp`, then store. The kernel
 * abandons a sequence if the thread is preempted, signalled or fenced in it. So once a thread has
 * raised `*closed` and run heavy_fence(), each such store has either been made, or never will be.
 *
 * They return false, having stored nothing, if the gate was closed or the sequence was abandoned.
 * Release, as is every store on x86-64: they pair with the loads of a location's value and stamp.
 */
#ifndef MVSTM_RESTARTABLE_H
#define MVSTM_RESTARTABLE_H

#include <stddef.h>
#include <stdint.h>

#include "platform/heavy_fence.h"

struct gate {
    const _Atomic uint64_t *closed;
    uint64_t stamp;
};

#if defined(RESTARTABLE_MODEL)
#include RESTARTABLE_MODEL
#elif defined(__x86_64__) && __has_include(<sys/rseq.h>)
#include <emmintrin.h>
#include <sys/rseq.h>
#define HAVE_RESTARTABLE_STORES 1

/* A thread has them only if its parent had, and a host may have taken them away. */
static inline bool thread_can_restart(void)
{
    int32_t cpu;
    __asm__ volatile("movl %%fs:%c[cpu_id](%[area]), %[cpu]"
                     : [cpu] "=r"(cpu)
                     : [area] "r"(__rseq_offset), [cpu_id] "i"(offsetof(struct rseq, cpu_id)));
    return cpu >= 0;
}

/* Goes to the label `refused` unless `instruction` has stored `source` at `target`. */
#define RESTARTABLY(instruction, constraint, source, target, gate)                                 \
    __asm__ goto(".pushsection __rseq_cs, \"aw\"\n"                                                \
                 ".balign 32\n"                                                                    \
                 "0: .long 0, 0\n"         /* struct rseq_cs: version and flags, */                \
                 ".quad 1f, 2f - 1f, 3f\n" /* start, length, and where to go if abandoned */       \
                 ".popsection\n"                                                                   \
                 "leaq 0b(%%rip), %%rax\n"                                                         \
                 "movq %%rax, %%fs:%c[current](%[area])\n"                                         \
                 "1: cmpq %[stamp], (%[closed])\n"                                                 \
                 "jae %l[refused]\n" instruction " %[from], (%[to])\n"                             \
                 "2: .pushsection __rseq_failure, \"ax\"\n"                                        \
                 ".byte 0x0f, 0xb9, 0x3d\n" /* ud1, whose operand is the signature */              \
                 ".long %c[signature]\n"                                                           \
                 "3: jmp %l[refused]\n"                                                            \
                 ".popsection"                                                                     \
                 :                                                                                 \
                 : [from] constraint(source), [to] "r"(target), [closed] "r"((gate).closed),       \
                   [stamp] "r"((gate).stamp), [area] "r"(__rseq_offset),                           \
                   [current] "i"(offsetof(struct rseq, rseq_cs)), [signature] "i"(RSEQ_SIG)        \
                 : "rax", "cc", "memory"                                                           \
                 : refused)

/* Stores {value, gate.stamp}. Needs FENCE_RESTARTS_PAIRS. */
static ALWAYS_INLINE bool restartable_store_pair(struct gate gate, void *target, uint64_t value)
{
    RESTARTABLY("movdqa", "x", _mm_set_epi64x((int64_t)gate.stamp, (int64_t)value), target, gate);
    return true;
refused:
    return false;
}

/* `size` is 1, 4 or 8. Needs FENCE_RESTARTS. */
static ALWAYS_INLINE bool restartable_store(struct gate gate, void *target, size_t size,
                                            uint64_t value)
{
    if (size == sizeof(uint64_t))
        RESTARTABLY("movq", "r", value, target, gate);
    else if (size == sizeof(uint32_t))
        RESTARTABLY("movl", "r", (uint32_t)value, target, gate);
    else
        RESTARTABLY("movb", "q", (uint8_t)value, target, gate);
    return true;
refused:
    return false;
}

/* After the last store. The kernel would go on looking at this code, which may be unloaded. */
static inline void restartable_end(void)
{
    __asm__ volatile("movq $0, %%fs:%c[current](%[area])"
                     :
                     : [area] "r"(__rseq_offset), [current] "i"(offsetof(struct rseq, rseq_cs)));
}
#else
static inline bool thread_can_restart(void)
{
    return false;
}

static inline bool restartable_store_pair(struct gate gate, void *target, uint64_t value)
{
    (void)gate, (void)target, (void)value;
    return false;
}

static inline bool restartable_store(struct gate gate, void *target, size_t size, uint64_t value)
{
    (void)gate, (void)target, (void)size, (void)value;
    return false;
}

static inline void restartable_end(void)
{
}
#endif

/* Which of these stores the calling thread may make: none, if it is below FENCE_RESTARTS. */
static inline enum fence_support restartable_support(void)
{
    const enum fence_support support = heavy_fence_support();
    return likely(support >= FENCE_RESTARTS && thread_can_restart()) ? support : FENCE_NONE;
}

#endif
