/*
 * A fence that a rare thread runs on behalf of all the others, so that they need none.
 *
 * It saves a common transaction all but one of its locked instructions: a snapshot is announced by
 * a plain store (see snapshot.h), and a commit's owner applies it by plain stores inside a
 * restartable sequence. The kernel abandons such a sequence if the thread is preempted, signalled
 * or fenced in it. So once heavy_fence() has returned, a store that was guarded by an earlier
 * comparison has either been made, or never will be.
 */
#ifndef MVSTM_HEAVY_FENCE_H
#define MVSTM_HEAVY_FENCE_H

#include <mvstm.h>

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
#include <sys/rseq.h>
#define HAVE_RESTARTABLE_STORE 1

/*
 * Stores {value, stamp} to the var of each write in [first, end), which is not empty. False, with
 * any number of them stored, if the first var's stamp is already as large or if the sequence was
 * abandoned. Not atomic against other writers: they may only store the same, until one of them has
 * written the first var and then run heavy_fence(). Needs FENCE_AND_RESTARTS.
 *
 * Release, as is every store on x86-64: pairs with the load of a var's value.
 */
static ALWAYS_INLINE bool restartable_apply(const struct mvstm__write_entry *first,
                                            const struct mvstm__write_entry *end, uint64_t stamp)
{
    _Static_assert(offsetof(struct mvstm__write_entry, var) == 0, "as loaded below");
    __asm__ goto(
        ".pushsection __rseq_cs, \"aw\"\n"
        ".balign 32\n"
        "0: .long 0, 0\n"         /* struct rseq_cs: version and flags, */
        ".quad 1f, 3f - 1f, 4f\n" /* start, length, and where to go if abandoned */
        ".popsection\n"
        "movq %[stamp], %%xmm1\n"
        "movq %[first], %%rcx\n"
        "leaq 0b(%%rip), %%rax\n"
        "movq %%rax, %%fs:%c[current](%[area])\n"
        "1: movq (%%rcx), %%rax\n"
        "cmpq %[stamp], %c[var_stamp](%%rax)\n"
        "jae 4f\n"
        "2: movq (%%rcx), %%rax\n"
        "movq %c[value](%%rcx), %%xmm0\n"
        "punpcklqdq %%xmm1, %%xmm0\n"
        "movdqa %%xmm0, (%%rax)\n"
        "addq %[size], %%rcx\n"
        "cmpq %[end], %%rcx\n"
        "jne 2b\n"
        "3: movq $0, %%fs:%c[current](%[area])\n" /* this code may be unloaded */
        ".pushsection __rseq_failure, \"ax\"\n"
        ".byte 0x0f, 0xb9, 0x3d\n" /* ud1, whose operand is the signature */
        ".long %c[signature]\n"
        "4: movq $0, %%fs:%c[current](%[area])\n"
        "jmp %l[abandoned]\n"
        ".popsection"
        :
        : [first] "r"(first), [end] "r"(end), [stamp] "r"(stamp), [area] "r"(__rseq_offset),
          [current] "i"(offsetof(struct rseq, rseq_cs)), [signature] "i"(RSEQ_SIG),
          [var_stamp] "i"(offsetof(mvstm_var, mvstm__stamp)),
          [value] "i"(offsetof(struct mvstm__write_entry, value)), [size] "i"(sizeof *first)
        : "rax", "rcx", "xmm0", "xmm1", "cc", "memory"
        : abandoned);
    return true;
abandoned:
    return false;
}
#else
static inline bool restartable_apply(const struct mvstm__write_entry *first,
                                     const struct mvstm__write_entry *end, uint64_t stamp)
{
    (void)first;
    (void)end;
    (void)stamp;
    return false;
}
#endif

#endif
