/* One pthread mutex around every body. */
#ifndef BENCH_MUTEX_H
#define BENCH_MUTEX_H

#include "direct.h"

#define TM_HAS_MUTEX

static const struct backend tm_backend = {.name = "mutex", .summary = "one pthread mutex"};

static struct {
    _Alignas(LINE_PAIR) pthread_mutex_t mutex;
} tm_global = {PTHREAD_MUTEX_INITIALIZER};

#define TM_RUN(thread, access, body, op)                                                           \
    do {                                                                                           \
        (void)(thread);                                                                            \
        pthread_mutex_lock(&tm_global.mutex);                                                      \
        body(NULL, op);                                                                            \
        pthread_mutex_unlock(&tm_global.mutex);                                                    \
    } while (0)

#endif
