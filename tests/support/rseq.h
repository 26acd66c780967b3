/* Threads without restartable sequences, as a host may leave them. */
#ifndef TESTS_RSEQ_H
#define TESTS_RSEQ_H

#include <mvstm.h>

#include "support/require.h"

#if defined(__x86_64__) && __has_include(<sys/rseq.h>)
#include <sys/rseq.h>
#include <sys/syscall.h>
#include <unistd.h>
#define GLIBC_RSEQ_BYTES 32U
#endif

/* For the calling thread, and those that it starts from now on. */
static inline void give_up_rseq(void)
{
#ifdef GLIBC_RSEQ_BYTES
    if (mvstm_plain_is_lock_free())
        syscall(SYS_rseq, (char *)__builtin_thread_pointer() + __rseq_offset,
                __rseq_size > GLIBC_RSEQ_BYTES ? __rseq_size : GLIBC_RSEQ_BYTES,
                RSEQ_FLAG_UNREGISTER, RSEQ_SIG);
#endif
    REQUIRE(!mvstm_plain_is_lock_free());
}

#endif
