/* A back end under one mutex that commits the planted fault, in workers only. */
#ifndef TESTS_BENCH_FAULTY_BACKEND_H
#define TESTS_BENCH_FAULTY_BACKEND_H

#include <unistd.h>

#include "../../bench/backends/plain.h"
#include "faults.h"

/* Which of a worker's writing transactions go wrong. */
enum {
    FIRST_FAULTY = 100,
    LAST_FAULTY = 119
};

typedef struct {
    enum fault fault;
    bool misreads;
    uint64_t writers;
    uint64_t stores_to_lose;
} tm_thread, tm_tx;

static const struct backend tm_backend = {.name = "faulty", .summary = "a mutex, and BENCH_FAULT"};

static pthread_mutex_t tm_mutex = PTHREAD_MUTEX_INITIALIZER;

static inline tm_thread tm_attach(void)
{
    return (tm_thread){.fault = gettid() == getpid() ? FAULT_NONE : planted_fault()};
}

static inline uint64_t tm_detach(tm_thread *thread)
{
    (void)thread;
    return 0;
}

static inline void tm_begin(tm_tx *tx, enum tm_access access)
{
    tx->misreads = tx->fault == FAULT_MISREAD && access == TM_READ_ONLY;
    tx->writers += access == TM_READ_WRITE;
    tx->stores_to_lose = 0;
    if (tx->writers >= FIRST_FAULTY && tx->writers <= LAST_FAULTY)
        tx->stores_to_lose = tx->fault == FAULT_FORGET ? UINT64_MAX : tx->fault == FAULT_TEAR;
    pthread_mutex_lock(&tm_mutex);
}

#define TM_RUN(thread, access, body, op)                                                           \
    do {                                                                                           \
        tm_begin(thread, access);                                                                  \
        body(thread, op);                                                                          \
        pthread_mutex_unlock(&tm_mutex);                                                           \
    } while (0)

static inline void tm_store(tm_tx *tx, tm_cell *cell, tm_word value)
{
    if (tx->stores_to_lose > 0)
        tx->stores_to_lose--;
    else
        *cell = value;
}

/* Pointers are read truly, and a forgotten transaction frees nothing, so that no run crashes. */
#define tm_load(tx, cell) (*(cell) - (tx)->misreads)
#define tm_load_ptr(tx, cell) ((void)(tx), (void *)(uintptr_t)(*(cell)))
#define tm_store_ptr(tx, cell, pointer) tm_store(tx, cell, (uintptr_t)(pointer))
#define tm_alloc(tx, size) tm_require(calloc(1, size))
#define tm_free(tx, block, size) free((tx)->stores_to_lose > 0 ? NULL : (block))

#endif
