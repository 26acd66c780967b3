/*
 * GCC's transactional memory, with the software method ml_wt, or with TM_HARDWARE on Intel's RTM.
 * The compiler instruments the bodies, and marks those that only read.
 */
#ifndef BENCH_LIBITM_H
#define BENCH_LIBITM_H

#include "direct.h"

#define TM_RUNNER __attribute__((noinline))
#define TM_PURE __attribute__((transaction_pure, noinline, unused))

#ifdef TM_HARDWARE
#include <cpuid.h>
#include <immintrin.h>

#define TM_METHOD "htm"
#define TM_NAME "libitm-htm"
#define TM_SUMMARY "GCC's libitm on hardware transactions (RTM)"
#define TM_HIDES_ABORTS true /* an abort rolls back the count of attempts too */

static const char *tm_obstacle(void)
{
    unsigned eax;
    unsigned ebx;
    unsigned ecx;
    unsigned edx;

    if (!__get_cpuid_count(7, 0, &eax, &ebx, &ecx, &edx) || !(ebx & bit_RTM))
        return "this processor has no RTM";
    /* Microcode can leave the feature bit set while it aborts every transaction. */
    for (int attempt = 0; attempt < 100; attempt++) {
        if (_xbegin() == _XBEGIN_STARTED) {
            _xend();
            return NULL;
        }
    }
    return "this processor aborts every RTM transaction";
}

static TM_PURE bool tm_method_is_running(void)
{
    return _xtest();
}
#else
#define TM_METHOD "ml_wt"
#define TM_NAME "libitm"
#define TM_SUMMARY "GCC's libitm in software (ml_wt)"
#define TM_HIDES_ABORTS false
#define tm_obstacle NULL

/* From the TM ABI, for which GCC installs no header. */
enum {
    ITM_IN_RETRYABLE_TRANSACTION = 1
};
extern int _ITM_inTransaction(void) __attribute__((transaction_pure));

/* Left to choose, libitm runs on hardware or serially, and reports both as irrevocable. */
static TM_PURE bool tm_method_is_running(void)
{
    return _ITM_inTransaction() == ITM_IN_RETRYABLE_TRANSACTION;
}
#endif

static __attribute__((noinline)) bool tm_probe_method(void)
{
    static tm_cell touched; /* the compiler drops a transaction that accesses nothing */
    bool seen;

    __transaction_atomic
    {
        seen = tm_method_is_running() && ++touched > 0;
    }
    return seen;
}

/* libitm reads the variable at the process's first transaction. */
static void tm_start(void)
{
    setenv("ITM_DEFAULT_METHOD", TM_METHOD, 1);
    for (int attempt = 0; attempt < 100; attempt++) {
        if (tm_probe_method())
            return;
    }
    die(EXIT_CANNOT_RUN, "libitm does not run the method " TM_METHOD);
}

static const struct backend tm_backend = {TM_NAME, TM_SUMMARY, .obstacle = tm_obstacle,
                                          .start = tm_start, .hides_aborts = TM_HIDES_ABORTS};

/* Pure, so that the count survives a rollback. */
static TM_PURE void tm_count_attempt(tm_thread *thread)
{
    thread->aborts++;
}

#define TM_RUN(thread, access, body, op)                                                           \
    do {                                                                                           \
        __transaction_atomic                                                                       \
        {                                                                                          \
            tm_count_attempt(thread);                                                              \
            body(NULL, op);                                                                        \
        }                                                                                          \
        (thread)->aborts--;                                                                        \
    } while (0)

#endif
