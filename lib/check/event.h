/* The event: all that the checker knows of a run. docs/trace-format.md fixes these numbers. */
#ifndef MVSTM_CHECK_EVENT_H
#define MVSTM_CHECK_EVENT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The comments give `key`, `word` and `clock`; a dash is 0. */
enum event_kind {
    /* Calls, which have a tag and a phase. */
    EVENT_BEGIN,  /* -, flags of mvstm_begin(), the snapshot */
    EVENT_READ,   /* var, the value returned, the snapshot that it was read from */
    EVENT_WRITE,  /* var, value, - */
    EVENT_ADD,    /* var, delta, - */
    EVENT_ENSURE, /* var, -, - */
    EVENT_ALLOC,  /* block, size, - */
    EVENT_FREE,   /* block, -, - */
    EVENT_COMMIT, /* -, -, its own sequence if it wrote and succeeded, else the clock at its end */
    EVENT_ABORT,
    EVENT_NEST,
    EVENT_KEEP,
    EVENT_UNDO,
    EVENT_HOLD,   /* -, -, the snapshot that a read-committed transaction now reads from */
    EVENT_UNHOLD, /* it reads the newest commit again */

    /* Notes on a handle. */
    EVENT_OPEN = 32,
    EVENT_CLOSE,
    EVENT_LEFT_OPEN,
    EVENT_QUIESCED,

    /* Notes on the run. */
    EVENT_VAR_INIT = 48,   /* var, value, - */
    EVENT_MEMORY_FRESH,    /* address, size, - */
    EVENT_MEMORY_RELEASED, /* address, size, - */
    EVENT_GAP,             /* -, how many events were lost before this one, - */
    EVENT_JOINED,          /* the run began before the recording did, as in the child of a fork */

    /* Notes that carry text. */
    EVENT_SITE = 64, /* -, line, -: `site` stands for that line of the file in `text` */
    EVENT_NAME,      /* key, how many vars, -: a var's name, or the bytes of a foreign key */
    EVENT_MISUSE,    /* `text` says what was wrong */
    EVENT_KIND_LIMIT
};

/* A foreign store's history has pre and post events only. Notes are points. */
enum event_phase {
    EVENT_POINT,
    EVENT_PRE,
    EVENT_POST
};

enum event_flag {
    EVENT_NONE = 1,       /* a read found the key absent, or a write removed it */
    EVENT_OBSERVED = 2,   /* `held_value` and `held_clock` were in the var just before the ticket */
    EVENT_STEADY = 4,     /* and still were just after it */
    EVENT_STRUCTURAL = 8, /* a container's own access, which is no dependency of the user's */
    EVENT_BRACKETED = 16  /* on EVENT_OPEN: every call of the handle has a pre and a post event */
};

struct event {
    uint64_t ticket; /* real-time order, from the recorder's own counter */
    uint64_t key;
    uint64_t word;
    uint64_t clock;
    union {
        struct {
            uint64_t held_value;
            uint64_t held_clock; /* the commit that the var's stamp names; 0 if none */
        };
        struct {
            const char *text; /* any bytes, not terminated; borrowed */
            size_t text_length;
        };
    };
    uint32_t handle; /* the model's connection; 0 if there is none */
    uint32_t tag;    /* a handle numbers its calls 1, 2, ..., modulo 2^32 */
    uint32_t site;   /* see EVENT_SITE; 0 if unknown */
    uint8_t kind;
    uint8_t phase;
    uint8_t flags;
    int8_t result; /* MVSTM_OK or a negative code */
};

static inline bool event_is_call(const struct event *event)
{
    return event->kind < EVENT_OPEN;
}

static inline bool event_has_text(const struct event *event)
{
    return event->kind >= EVENT_SITE;
}

/* "read", "commit", and so on; NULL if there is no such kind. */
const char *event_kind_name(unsigned kind);

#endif
