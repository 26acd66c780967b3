/*
 * The interface that workloads are written to. A workload is compiled once for each back end, with
 * TM_BACKEND naming that back end's header, so every access is inlined as it would be for a user.
 *
 * A back end defines:
 *
 *   tm_backend                  its description
 *   tm_cell                     a shared word
 *   tm_thread, tm_tx            what a thread keeps, and what a body is handed
 *   tm_attach, tm_detach        a thread's first and last call; tm_detach returns its aborts
 *   TM_RUN(thread, access, body, op)
 *                               runs `int body(tm_tx *, void *op)` atomically; a body returns 0
 *   tm_load, tm_store           inside a body
 *   tm_alloc, tm_free           inside a body
 *   tm_init, tm_peek            a cell's first value, and its value once the workers have ended
 *   tm_quiesce                  before memory that holds cells is freed
 *
 * It may also define the macros that get a default below.
 */
#ifndef BENCH_TM_H
#define BENCH_TM_H

#include "../harness/compute.h"
#include "../harness/registry.h"
#include "../harness/system.h"

typedef uint64_t tm_word;

enum tm_access {
    TM_READ_WRITE,
    TM_READ_ONLY,
};

#ifdef TM_BACKEND
#include TM_BACKEND
#else
#include "library.h"
#endif

/* Marks a function that contains TM_RUN(). One that may return twice cannot be inlined. */
#ifndef TM_RUNNER
#define TM_RUNNER ALWAYS_INLINE
#endif

/* Marks a function that a body calls, and that touches only constant or private memory. */
#ifndef TM_PURE
#define TM_PURE ALWAYS_INLINE
#endif

/* Only fine-grained locking needs to be told which cells a body uses: see locks.h. */
#ifndef TM_FINE_GRAINED
#define TM_FINE_GRAINED 0
#define tm_claim(tx, cell) ((void)(tx), (void)(cell))
#define tm_claim_both(tx, first, second) ((void)(tx), (void)(first), (void)(second))
#endif

/* Whether mvstm's own containers stand in for those that are built from cells. */
#ifndef TM_LIBRARY_CONTAINERS
#define TM_LIBRARY_CONTAINERS 0
#endif

#ifndef tm_load_ptr
#define tm_load_ptr(tx, cell) ((void *)(uintptr_t)tm_load(tx, cell))
#define tm_store_ptr(tx, cell, pointer) tm_store(tx, cell, (uintptr_t)(pointer))
#endif

#define tm_peek_ptr(cell) ((void *)(uintptr_t)tm_peek(cell))

/* Reads a word that never changes once it is shared. No back end pays to track it. */
static TM_PURE tm_word tm_constant(const tm_word *word)
{
    return *word;
}

/* Computes inside a body, starting from a value that it has read. */
static TM_PURE void tm_compute(tm_word from, uint64_t steps)
{
    compute(from, steps);
}

/* Ends the run from inside a body. */
static TM_PURE _Noreturn void tm_die(enum exit_status status, const char *message)
{
    die(status, "%s", message);
}

static ALWAYS_INLINE void *tm_require(void *block)
{
    if (!block)
        tm_die(EXIT_CANNOT_RUN, "out of memory");
    return block;
}

#endif
