/*
 * A fence that a rare thread runs on behalf of all the others, so that they need none.
 *
 * It saves a common transaction all but one of its locked instructions: a snapshot is announced by
 * a plain store (see snapshot.h), and a commit's owner applies it by plain stores, each inside a
 * restartable sequence. The kernel abandons such a sequence if the thread is preempted, signalled
 * or fenced in it. So once heavy_fence() has returned, a store that was guarded by an earlier
 * comparison has either been made, or never will be.
 */
#ifndef MVSTM_HEAVY_FENCE_H
#define MVSTM_HEAVY_FENCE_H

#include "platform/pair.h"

enum fence_support {
    FENCE_NONE,        /* every thread must fence for itself */
    FENCE_ORDERS,      /* heavy_fence() runs a full fence on every thread */
    FENCE_AND_RESTARTS /* and abandons the restartable sequences in progress */
};

/* Asks the kernel once, before any other call here. May block. */
void heavy_fence_init(void);

/* Drops to FENCE_NONE for good when a heavy_fence() fails. */
enum fence_support heavy_fence_support(void);

/* False if the kernel refuses. It does not wait for a thread that is stopped. */
bool heavy_fence(void);

#if defined(__x86_64__) && __has_include(<sys/rseq.h>)
#include <emmintrin.h>
#include <sys/rseq.h>
#define HAVE_RESTARTABLE_STORE 1

/*
 * Stores `desired` unless the target's second word is already as large. Not atomic against other
 * writers, and so of use only where they would store the same. False if the sequence was
 * abandoned. Needs FENCE_AND_RESTARTS. Release, as is every store on x86-64.
 */
static ALWAYS_INLINE bool restartable_raise(struct atomic_pair *target, struct pair desired)
{
    const __m128i both = _mm_set_epi64x((long long)desired.second, (long long)desired.first);

    __asm__ goto(".pushsection __rseq_cs, \"aw\"\n"
                 ".balign 32\n"
                 "0: .long 0, 0\n"         /* struct rseq_cs: version and flags, */
                 ".quad 1f, 2f - 1f, 3f\n" /* start, length, and where to go if abandoned */
                 ".popsection\n"
                 "leaq 0b(%%rip), %%rax\n"
                 "movq %%rax, %%fs:%c[current](%[area])\n"
                 "1: cmpq %[second], 8(%[target])\n"
                 "jae 2f\n"
                 "movdqa %[both], (%[target])\n"
                 "2: movq $0, %%fs:%c[current](%[area])\n" /* this code may be unloaded */
                 ".pushsection __rseq_failure, \"ax\"\n"
                 ".byte 0x0f, 0xb9, 0x3d\n" /* ud1, whose operand is the signature */
                 ".long %c[signature]\n"
                 "3: jmp %l[abandoned]\n"
                 ".popsection"
                 :
                 : [target] "r"(target), [second] "r"(desired.second), [both] "x"(both),
                   [area] "r"(__rseq_offset), [current] "i"(offsetof(struct rseq, rseq_cs)),
                   [signature] "i"(RSEQ_SIG)
                 : "rax", "cc", "memory"
                 : abandoned);
    return true;
abandoned:
    return false;
}
#else
static inline bool restartable_raise(struct atomic_pair *target, struct pair desired)
{
    (void)target;
    (void)desired;
    return false;
}
#endif

#endif
