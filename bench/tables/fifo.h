/*
 * A bounded queue of words whose calls wait: mvstm_queue, or for the other back ends a ring of
 * cells. mvstm_atomic() sleeps by itself and the mutex has condition variables. The rest, mvstm by
 * hand among them, yield and try again. With fine-grained locks each end has its own.
 */
#ifndef BENCH_FIFO_H
#define BENCH_FIFO_H

#include <sched.h>

#include "../backends/tm.h"

enum {
    FIFO_CAPACITY = 1024
};

struct fifo_request {
    struct fifo *fifo;
    tm_word item;
    bool done;
};

#if TM_LIBRARY_CONTAINERS

struct fifo {
    mvstm_queue *queue;
};

static inline void fifo_open(struct fifo *fifo)
{
    fifo->queue = require_block(mvstm_queue_new(FIFO_CAPACITY));
}

static inline void fifo_close(struct fifo *fifo)
{
    mvstm_queue_free(fifo->queue);
}

static ALWAYS_INLINE int fifo_push_body(tm_tx *tx, void *arg)
{
    const struct fifo_request *op = arg;

    return mvstm_queue_push(tx, op->fifo->queue, op->item);
}

static ALWAYS_INLINE int fifo_pop_body(tm_tx *tx, void *arg)
{
    struct fifo_request *op = arg;

    return mvstm_queue_pop(tx, op->fifo->queue, &op->item);
}

#define FIFO_RUN(thread, body, op, awaited, signalled)                                             \
    do {                                                                                           \
        int status;                                                                                \
        while ((status = TM_TRY(thread, TM_READ_WRITE, body, op)) == MVSTM_RETRY)                  \
            sched_yield();                                                                         \
        require_ok(status);                                                                        \
    } while (0)

#else

struct fifo {
    _Alignas(LINE_PAIR) tm_cell pushed;
    _Alignas(LINE_PAIR) tm_cell popped;
    _Alignas(LINE_PAIR) tm_cell items[FIFO_CAPACITY];
    _Alignas(LINE_PAIR) pthread_cond_t has_room;
    _Alignas(LINE_PAIR) pthread_cond_t has_items;
};

static inline void fifo_open(struct fifo *fifo)
{
    pthread_cond_init(&fifo->has_room, NULL);
    pthread_cond_init(&fifo->has_items, NULL);
}

static inline void fifo_close(struct fifo *fifo)
{
    pthread_cond_destroy(&fifo->has_room);
    pthread_cond_destroy(&fifo->has_items);
}

static ALWAYS_INLINE int fifo_push_body(tm_tx *tx, void *arg)
{
    struct fifo_request *op = arg;

    tm_claim(tx, &op->fifo->pushed);
    const tm_word pushed = tm_load(tx, &op->fifo->pushed);
    op->done = pushed - tm_load(tx, &op->fifo->popped) != FIFO_CAPACITY;
    if (op->done) {
        tm_store(tx, &op->fifo->items[pushed % FIFO_CAPACITY], op->item);
        tm_store(tx, &op->fifo->pushed, pushed + 1);
    }
    return 0;
}

static ALWAYS_INLINE int fifo_pop_body(tm_tx *tx, void *arg)
{
    struct fifo_request *op = arg;

    tm_claim(tx, &op->fifo->popped);
    const tm_word popped = tm_load(tx, &op->fifo->popped);
    op->done = popped != tm_load(tx, &op->fifo->pushed);
    if (op->done) {
        op->item = tm_load(tx, &op->fifo->items[popped % FIFO_CAPACITY]);
        tm_store(tx, &op->fifo->popped, popped + 1);
    }
    return 0;
}

#ifdef TM_HAS_MUTEX
#define FIFO_RUN(thread, body, op, awaited, signalled)                                             \
    do {                                                                                           \
        (void)(thread);                                                                            \
        pthread_mutex_lock(&tm_global.mutex);                                                      \
        for (body(NULL, op); !(op)->done; body(NULL, op))                                          \
            pthread_cond_wait(awaited, &tm_global.mutex);                                          \
        pthread_mutex_unlock(&tm_global.mutex);                                                    \
        pthread_cond_signal(signalled);                                                            \
    } while (0)
#else
#define FIFO_RUN(thread, body, op, awaited, signalled)                                             \
    do {                                                                                           \
        TM_RUN(thread, TM_READ_WRITE, body, op);                                                   \
        if (!(op)->done)                                                                           \
            sched_yield();                                                                         \
    } while (!(op)->done)
#endif

#endif

static TM_RUNNER void fifo_push(tm_thread *thread, struct fifo *fifo, tm_word item)
{
    struct fifo_request op = {.fifo = fifo, .item = item};

    FIFO_RUN(thread, fifo_push_body, &op, &fifo->has_room, &fifo->has_items);
}

static TM_RUNNER tm_word fifo_pop(tm_thread *thread, struct fifo *fifo)
{
    struct fifo_request op = {.fifo = fifo};

    FIFO_RUN(thread, fifo_pop_body, &op, &fifo->has_items, &fifo->has_room);
    return op.item;
}

#endif
