/*
 * Fine-grained two-phase locking. Each cell has a spin lock beside its value.
 * A body claims the cells that guard what it uses, in address order, and holds them until it ends.
 */
#ifndef BENCH_LOCKS_H
#define BENCH_LOCKS_H

#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>

#define TM_FINE_GRAINED 1

enum {
    TM_SPINS_BEFORE_YIELD = 64
};

typedef struct tm_cell {
    _Atomic tm_word value;
    /* NULL when free. Otherwise the cell that its holder claimed before, or else this one. */
    _Atomic(struct tm_cell *) lock;
} tm_cell;

typedef struct {
    tm_cell *last_claimed;
} tm_tx;

typedef struct {
    char unused;
} tm_thread;

static const struct backend tm_backend = {.name = "locks",
                                          .summary = "a spin lock for each record, taken in order"};

static inline tm_thread tm_attach(void)
{
    return (tm_thread){0};
}

static inline uint64_t tm_detach(tm_thread *thread)
{
    (void)thread;
    return 0;
}

/* Yields in the end, because the holder may be waiting for this processor. */
static __attribute__((noinline)) void tm_await_release(tm_cell *cell)
{
    for (unsigned spins = 0; atomic_load_explicit(&cell->lock, memory_order_relaxed); spins++) {
        if (spins < TM_SPINS_BEFORE_YIELD)
            cpu_relax();
        else
            sched_yield();
    }
}

static inline void tm_claim(tm_tx *tx, tm_cell *cell)
{
    tm_cell *link = tx->last_claimed ? tx->last_claimed : cell;
    tm_cell *expected = NULL;

    /* Acquire: pairs with the release in tm_release_all(). */
    while (!atomic_compare_exchange_weak_explicit(&cell->lock, &expected, link,
                                                  memory_order_acquire, memory_order_relaxed)) {
        tm_await_release(cell);
        expected = NULL;
    }
    tx->last_claimed = cell;
}

static inline void tm_claim_both(tm_tx *tx, tm_cell *first, tm_cell *second)
{
    tm_claim(tx, first < second ? first : second);
    tm_claim(tx, first < second ? second : first);
}

static inline void tm_release_all(const tm_tx *tx)
{
    for (tm_cell *cell = tx->last_claimed; cell;) {
        tm_cell *link = atomic_load_explicit(&cell->lock, memory_order_relaxed);

        atomic_store_explicit(&cell->lock, NULL, memory_order_release);
        cell = link == cell ? NULL : link;
    }
}

#define TM_RUN(thread, access, body, op)                                                           \
    do {                                                                                           \
        tm_tx claims = {NULL};                                                                     \
        (void)(thread);                                                                            \
        body(&claims, op);                                                                         \
        tm_release_all(&claims);                                                                   \
    } while (0)

/* These pair with each other, so that one end of a queue may read the other's index unlocked. */
#define tm_load(tx, cell) ((void)(tx), atomic_load_explicit(&(cell)->value, memory_order_acquire))
#define tm_store(tx, cell, word)                                                                   \
    ((void)(tx), atomic_store_explicit(&(cell)->value, word, memory_order_release))

#define tm_init(cell, word) atomic_init(&(cell)->value, word)
#define tm_peek(cell) tm_load(NULL, cell)
#define tm_quiesce() ((void)0)

#endif
