/*
 * What the engine tells checking mode. Each call to the API is bracketed by record_pre() and
 * record_point() on the calling thread. Without MVSTM_CHECK, RECORD() leaves nothing behind.
 *
 * A handle is named by its slot, from 1 to MVSTM_MAX_HANDLES; 0 means that there is none. Clock
 * values are sequence numbers: the first commit that writes takes 1, and none is skipped. The
 * caller's position is in mvstm__current_site.
 */
#ifndef MVSTM_RECORD_H
#define MVSTM_RECORD_H

#include <mvstm.h>
#include <stdbool.h>

#ifdef MVSTM_CHECK
#define RECORD(hook, ...) record_##hook(__VA_ARGS__)
#define RECORD_OPEN(slot) record_open(slot)
#else
#define RECORD(hook, ...) ((void)0)
#define RECORD_OPEN(slot) true
#endif

/* The comments give `address`, `word` and `clock` of record_point(); a dash is NULL or 0. */
enum record_call {
    RECORD_BEGIN,  /* -, flags, the snapshot */
    RECORD_READ,   /* var, the value returned, the snapshot that it was read from */
    RECORD_WRITE,  /* var, value, - */
    RECORD_ADD,    /* var, delta, - */
    RECORD_ENSURE, /* var, -, - */
    RECORD_ALLOC,  /* block, size, - */
    RECORD_FREE,   /* block, -, - */
    RECORD_COMMIT, /* -, -, its own sequence if it wrote and succeeded, else the clock at its end */
    RECORD_ABORT,  /* -, -, - */
    RECORD_NEST,   /* -, -, -: a nested body starts */
    RECORD_KEEP,   /* -, -, -: the innermost one succeeded */
    RECORD_UNDO,   /* -, -, -: its writes, adds, ensures, allocs and frees are undone; reads stay */
    RECORD_HOLD,   /* -, -, the snapshot that a read-committed transaction now reads from */
    RECORD_UNHOLD  /* -, -, -: it reads the newest commit again */
};

/* A handle is made; false if there is no memory to record it. May block. */
bool record_open(unsigned slot);
/* A handle is released, with no transaction open. Its slot may be opened again. */
void record_close(unsigned slot);
/* The handle's thread exits, or ends the process, inside a transaction. */
void record_left_open(unsigned slot);

/* Before the engine does anything for the call. `word` is 0 for a read, `address` NULL for alloc.
 */
void record_pre(unsigned slot, enum record_call call, const void *address, uint64_t word);
/* After the call has taken effect, or failed with `result`, and before it returns. */
void record_point(unsigned slot, enum record_call call, const void *address, uint64_t word,
                  uint64_t clock, int result);

/* While `on`, the handle's accesses are a container's own. They are checked like any other, but are
 * no dependency of the user's, so they draw no warning of write skew. A begin turns it off. */
void record_structural(unsigned slot, bool on);

/* From any thread, which may have no handle: mvstm_var_init() has stored the value. */
void record_var_init(const mvstm_var *var, mvstm_word value);
/* From any thread: the library takes, or is about to reuse, memory for vars of its own that no
 * transaction allocated, such as a container's. It starts as all-zero bytes. */
void record_memory_fresh(const void *memory, size_t size);
void record_memory_released(const void *memory, size_t size);
/* From any thread: reports are to call the var by this key of a map. */
void record_key(const mvstm_var *var, const void *key, size_t len);
/* From any thread: mvstm_quiesce() has waited, and is about to return. */
void record_quiesced(unsigned slot);

/* The API was misused; `what` is a static string such as "mvstm_commit with no transaction open".
 * It comes in place of the call's pre event and point if no transaction is affected. */
void record_misuse(unsigned slot, const char *what);

#endif
