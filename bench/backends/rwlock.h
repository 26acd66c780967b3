/* One pthread rwlock around every body, shared by those that only read. */
#ifndef BENCH_RWLOCK_H
#define BENCH_RWLOCK_H

#include "direct.h"

static const struct backend tm_backend = {.name = "rwlock", .summary = "one pthread rwlock"};

static struct {
    _Alignas(LINE_PAIR) pthread_rwlock_t lock;
} tm_global = {PTHREAD_RWLOCK_INITIALIZER};

static inline void tm_lock(enum tm_access access)
{
    if (access == TM_READ_ONLY)
        pthread_rwlock_rdlock(&tm_global.lock);
    else
        pthread_rwlock_wrlock(&tm_global.lock);
}

#define TM_RUN(thread, access, body, op)                                                           \
    do {                                                                                           \
        (void)(thread);                                                                            \
        tm_lock(access);                                                                           \
        body(NULL, op);                                                                            \
        pthread_rwlock_unlock(&tm_global.lock);                                                    \
    } while (0)

#endif
