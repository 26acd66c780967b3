/* The event: all that the checker knows of a run. docs/trace-format.md fixes these numbers. */
#ifndef MVSTM_CHECK_EVENT_H
#define MVSTM_CHECK_EVENT_H

#include <mvstm/base.h>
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
    EVENT_RETIRE, /* the hook's argument, -, - */

    /* Notes on a handle. */
    EVENT_OPEN = 32,
    EVENT_CLOSE,
    EVENT_LEFT_OPEN,
    EVENT_QUIESCED,
    EVENT_FRAMES_GONE, /* the lowest address of the stack frames that returned, their end, - */
    EVENT_OTHER_FIBER, /* mvstm_atomic() nests in its transaction from another stack */
    EVENT_APART,       /* its body calls mvstm_atomic(), which runs on another handle */

    /* Notes on what a call meant for a container: the container, a key's shape, -. */
    EVENT_SIZE_READ,
    EVENT_KEY_PART, /* the next bytes of a key whose last ones are still to come */
    EVENT_KEY_FOUND,
    EVENT_KEY_ABSENT,
    EVENT_KEY_INSERTED,
    EVENT_KEY_UPDATED,
    EVENT_KEY_REMOVED,
    EVENT_RANGE_FROM,
    EVENT_RANGE_TO,

    /* Notes on the run. */
    EVENT_VAR_INIT = 48,   /* var, value, - */
    EVENT_MEMORY_FRESH,    /* address, size, - */
    EVENT_MEMORY_RELEASED, /* address, size, - */
    EVENT_GAP,             /* -, how many events were lost before this one, - */
    EVENT_JOINED,          /* the run began before the recording did, as in the child of a fork */
    EVENT_RETIRE_DUE,      /* the hook's argument, the size of what it frees or 0 if unknown, - */
    EVENT_STALE_STORE,     /* an address in a freed block that was written to, -, - */
    EVENT_POISONED,        /* block, -, -: the engine is done with it, and it waits for its reuse */

    /* Notes that carry text. */
    EVENT_SITE = 64,      /* -, line, -: `site` stands for that line of the file in `text` */
    EVENT_NAME,           /* key, how many vars, -: a var's name, or the bytes of a foreign key */
    EVENT_MISUSE,         /* `text` says what was wrong */
    EVENT_NAME_MEMORY,    /* address, size, - */
    EVENT_NAME_CONTAINER, /* container, -, - */
    EVENT_NAME_ENTRY,     /* var, a key's shape, the map: `text` is the start of the key */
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
        ,
    EVENT_PLAIN = 32,  /* the access is to some `bytes` of a word of plain memory */
    EVENT_STATIC = 64, /* that lies in the program's static data */
    EVENT_STACK = 128  /* or on the caller's stack */
};

enum {
    ALL_BYTES = 0xff,
    KEY_PART_SIZE = 16
};

struct event {
    uint64_t ticket; /* real-time order, from the recorder's own counter */
    uint64_t key;
    uint64_t word;
    uint64_t clock;
    union {
        struct {
            uint64_t held_value;
            union {
                uint64_t held_clock; /* the commit that the var's stamp names; 0 if none */
                uint64_t bytes;      /* of a plain word: bit i stands for byte i */
            };
        };
        uint8_t key_part[KEY_PART_SIZE];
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

static inline bool event_is_about_container(const struct event *event)
{
    return event->kind >= EVENT_SIZE_READ && event->kind <= EVENT_RANGE_TO;
}

/* A container may withdraw a commit, to correct its own adds. The transaction then stays open. */
static inline bool event_withdraws_commit(const struct event *event)
{
    return event->kind == EVENT_COMMIT && event->phase == EVENT_POINT &&
           event->result == MVSTM_RETRY;
}

/* Whether a trace holds the two words that follow `clock`. */
static inline bool event_has_tail(const struct event *event)
{
    return (event->flags & (EVENT_OBSERVED | EVENT_PLAIN)) || event_is_about_container(event);
}

static inline uint8_t event_bytes(const struct event *event)
{
    return event->flags & EVENT_PLAIN ? (uint8_t)event->bytes : ALL_BYTES;
}

/* The bits of a word that make up those bytes. */
static inline uint64_t bits_of(uint8_t bytes)
{
    const uint64_t lowest_bits = UINT64_C(0x0101010101010101);
    const uint64_t one_in_each = bytes * lowest_bits & UINT64_C(0x8040201008040201);

    return ((one_in_each + 0x7f * lowest_bits) >> 7 & lowest_bits) * 0xff;
}

/* The address of the first of them. */
static inline uint64_t first_of(uint64_t word, uint8_t bytes)
{
    return word + (bytes != 0 ? (unsigned)__builtin_ctz(bytes) : 0);
}

/* "read", "commit", and so on; NULL if there is no such kind. */
const char *event_kind_name(unsigned kind);

#endif
