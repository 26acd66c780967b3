/* Timed sleeps on a futex. They keep errno and are no cancellation points, as they run in hooks. */
#ifndef MVSTM_RECORD_WAIT_H
#define MVSTM_RECORD_WAIT_H

#include <limits.h>
#include <linux/futex.h>
#include <stdint.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "platform/os.h"

enum {
    WAIT_MS_PER_S = 1000,
    WAIT_NS_PER_MS = 1000000
};

static inline uint64_t wait_clock_ns(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * WAIT_MS_PER_S * WAIT_NS_PER_MS + (uint64_t)now.tv_nsec;
}

static inline uint64_t wait_clock_ms(void)
{
    return wait_clock_ns() / WAIT_NS_PER_MS;
}

/* For less than a second. It may return early. */
static inline void wait_while(_Atomic uint32_t *word, uint32_t value, unsigned milliseconds)
{
    const struct timespec timeout = {.tv_nsec = (long)milliseconds * WAIT_NS_PER_MS};
    KEEP_ERRNO;

    syscall(SYS_futex, word, FUTEX_WAIT_PRIVATE, value, &timeout, NULL, 0);
}

static inline void wait_wake(_Atomic uint32_t *word)
{
    syscall(SYS_futex, word, FUTEX_WAKE_PRIVATE, INT_MAX, NULL, NULL, 0);
}

#endif
