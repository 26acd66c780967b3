/*
 * mvstm, in four forms: on vars at snapshot isolation with begin and commit by hand, the same
 * through mvstm_atomic() (TM_THROUGH_ATOMIC), serializable (TM_SERIALIZABLE), and on plain words
 * (TM_PLAIN).
 */
#ifndef BENCH_LIBRARY_H
#define BENCH_LIBRARY_H

#include <mvstm.h>

#include "../harness/require.h"

#if defined(TM_THROUGH_ATOMIC)
#define TM_NAME "mvstm-atomic"
#define TM_SUMMARY "mvstm at snapshot isolation, through mvstm_atomic()"
#define TM_LEVEL MVSTM_SNAPSHOT
#elif defined(TM_SERIALIZABLE)
#define TM_NAME "mvstm-ser"
#define TM_SUMMARY "mvstm, serializable, with begin and commit by hand"
#define TM_LEVEL MVSTM_SERIALIZABLE
#elif defined(TM_PLAIN)
#define TM_NAME "mvstm-plain"
#define TM_SUMMARY "mvstm on plain memory, at snapshot isolation, with begin and commit by hand"
#define TM_LEVEL MVSTM_SNAPSHOT
#else
#define TM_NAME "mvstm"
#define TM_SUMMARY "mvstm at snapshot isolation, with begin and commit by hand"
#define TM_LEVEL MVSTM_SNAPSHOT
#endif

/* Macros, so that checking mode reports the workload's line. */
#ifdef TM_PLAIN
typedef tm_word tm_cell;
#define tm_load(tx, cell) mvstm_load(tx, cell)
#define tm_store(tx, cell, value) ((void)mvstm_store(tx, cell, value))
#define tm_init(cell, value) ((void)(*(cell) = (value)))
#else
#define TM_LIBRARY_CONTAINERS 1
typedef mvstm_var tm_cell;
#define tm_load(tx, cell) mvstm_read(tx, cell)
#define tm_store(tx, cell, value) ((void)mvstm_write(tx, cell, value))
#define tm_init(cell, value) mvstm_var_init(cell, value)
#endif

typedef mvstm_tx tm_tx;
typedef struct {
    mvstm_tx *tx;
} tm_thread;

static uint64_t tm_conflicts(void)
{
    mvstm_stats stats;

    require_ok(mvstm_get_stats(&stats));
    return stats.conflicts;
}

static const struct backend tm_backend = {TM_NAME, TM_SUMMARY, .aborts = tm_conflicts};

static inline tm_thread tm_attach(void)
{
    return (tm_thread){require_handle(mvstm_self())};
}

static inline uint64_t tm_detach(tm_thread *thread)
{
    (void)thread;
    return 0;
}

#define TM_FLAGS(access) (TM_LEVEL | ((access) == TM_READ_ONLY ? MVSTM_READ_ONLY : 0))

/* TM_TRY() gives MVSTM_OK, or what the body or the commit failed with. */
#ifdef TM_THROUGH_ATOMIC
#define TM_TRY(thread, access, body, op) ((void)(thread), mvstm_atomic(TM_FLAGS(access), body, op))
#else
#define TM_TRY(thread, access, body, op)                                                           \
    __extension__({                                                                                \
        mvstm_tx *const handle = (thread)->tx;                                                     \
        int outcome;                                                                               \
        do {                                                                                       \
            mvstm_begin(handle, TM_FLAGS(access)); /* if it fails, so does the commit */           \
            outcome = body(handle, op);                                                            \
            if (outcome == MVSTM_OK)                                                               \
                outcome = mvstm_commit(handle);                                                    \
            else                                                                                   \
                mvstm_abort(handle);                                                               \
        } while (__builtin_expect(outcome == MVSTM_CONFLICT, 0));                                  \
        outcome;                                                                                   \
    })
#endif

#define TM_RUN(thread, access, body, op) require_ok(TM_TRY(thread, access, body, op))

#define tm_alloc(tx, size) require_block(mvstm_alloc(tx, size))
#define tm_free(tx, block, size) ((void)mvstm_free(tx, block))
#define tm_quiesce() mvstm_quiesce()

static inline tm_word tm_peek(const tm_cell *cell)
{
    mvstm_tx *tx = require_handle(mvstm_self());

    require_ok(mvstm_begin(tx, MVSTM_READ_ONLY));
    const tm_word value = tm_load(tx, cell);
    require_ok(mvstm_commit(tx));
    return value;
}

#endif
