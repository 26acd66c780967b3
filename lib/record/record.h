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
/* A declaration. The rest of its scope runs a body of the handle's transaction. */
#define RECORD_BODY(slot)                                                                          \
    const struct record_body recorded_body __attribute__((cleanup(record_body_left), unused)) =    \
        record_body_entered(slot, __builtin_frame_address(0))
#else
#define RECORD_BODY(slot) ((void)0)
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
    RECORD_UNHOLD, /* -, -, -: it reads the newest commit again */
    RECORD_RETIRE  /* the hook's argument, -, - */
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
/* After the call has taken effect, or failed with `result`, and before it returns. A commit with
 * MVSTM_RETRY is withdrawn, and leaves its transaction open. */
void record_point(unsigned slot, enum record_call call, const void *address, uint64_t word,
                  uint64_t clock, int result);

/*
 * The same two for a read, write, add or ensure of plain memory, once for each aligned word that
 * the call touches. Bit i of `bytes` stands for the byte at word + i. `value` is the word as it
 * would lie in memory, and its other bytes are ignored. An add takes all eight.
 */
void record_plain_pre(unsigned slot, enum record_call call, const void *word, uint64_t value,
                      unsigned bytes);
void record_plain_point(unsigned slot, enum record_call call, const void *word, uint64_t value,
                        unsigned bytes, uint64_t clock, int result);
/* From any thread: a hook of mvstm_retire() is about to run. */
void record_retire_due(mvstm_hook *hook, void *arg);

/* Before the pre event of mvstm_commit(), with that function's own frame: all below it are gone. */
void record_frames_gone(unsigned slot, const void *frame);
/* mvstm_atomic() has chosen the thread's own handle, and has not yet begun or nested there. */
void record_atomic(unsigned slot);

/* For RECORD_BODY(): what the end of the body restores. */
struct record_body {
    unsigned slot;
    unsigned outer_slot;
    uintptr_t outer_frame;
};

struct record_body record_body_entered(unsigned slot, const void *frame);
void record_body_left(const struct record_body *body);

/*
 * What a call on a container meant to its user, whichever vars it took. Each comes inside the
 * transaction, once the call has succeeded. An undone nested body takes its changes back.
 */
enum record_key_use {
    RECORD_KEY_FOUND,
    RECORD_KEY_ABSENT,
    RECORD_KEY_INSERTED,
    RECORD_KEY_UPDATED,
    RECORD_KEY_REMOVED
};

enum record_queue_use {
    RECORD_QUEUE_PEEKED,
    RECORD_QUEUE_PUSHED,
    RECORD_QUEUE_POPPED
};

/* One end of a range of keys, in the order of memcmp(). With NULL for `key` there is no end. */
struct record_bound {
    const void *key;
    size_t len;
    bool inclusive;
};

void record_key_use(unsigned slot, const void *map, enum record_key_use use, const void *key,
                    size_t len);
/* The caller has learnt of every key between the bounds, and that there is no other. */
void record_range_read(unsigned slot, const void *map, struct record_bound from,
                       struct record_bound to);
/* The same for all keys. A walk of a hash map that stops early has read only the keys it found. */
void record_whole_read(unsigned slot, const void *map);
/* The caller has learnt the size, or that the container is empty or full, or destroys it. */
void record_size_read(unsigned slot, const void *container);
/* `position` is the number of pushes before that of the item. */
void record_queue_use(unsigned slot, const void *queue, enum record_queue_use use,
                      uint64_t position);
/* From any thread: reports are to call the var by this key of the map. */
void record_entry(const void *map, const mvstm_var *var, const void *key, size_t len);

/* While `on`, the handle's accesses are a container's own. They are checked like any other, but are
 * no dependency of the user's, so they draw no warning of write skew. A begin turns it off. */
void record_structural(unsigned slot, bool on);

/* From any thread, which may have no handle: mvstm_var_init() has stored the value. */
void record_var_init(const mvstm_var *var, mvstm_word value);
/* From any thread: the library takes, or is about to reuse, memory for vars of its own that no
 * transaction allocated, such as a container's. It starts as all-zero bytes. */
void record_memory_fresh(const void *memory, size_t size);
void record_memory_released(const void *memory, size_t size);
/* From any thread: mvstm_quiesce() has waited, and is about to return. */
void record_quiesced(unsigned slot);

/* The API was misused; `what` is a static string such as "mvstm_commit with no transaction open".
 * It comes in place of the call's pre event and point if no transaction is affected. */
void record_misuse(unsigned slot, const char *what);

#endif
