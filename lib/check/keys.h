/* The keys of containers, and what a transaction did with one, with a range or with a size. */
#ifndef MVSTM_CHECK_KEYS_H
#define MVSTM_CHECK_KEYS_H

#include "check/event.h"

enum {
    /* A longer key is known by its start and a hash of the whole, which come to this size. */
    KEY_SIZE_LIMIT = 256,
    KEY_START_SIZE = KEY_SIZE_LIMIT - 8,
    LONGEST_KEY_SHOWN = 48
};

enum key_form {
    KEY_BYTES,
    KEY_UNSIGNED, /* big-endian */
    KEY_SIGNED,   /* the same, with the top bit inverted */
    KEY_POSITION, /* of an item of a queue, big-endian */
    KEY_FRONT,    /* the ends of a queue, which have no bytes */
    KEY_BACK,
    KEY_NONE /* the open end of a range */
};

/* An event's word, packed as docs/trace-format.md says. */
struct key_shape {
    uint16_t length;
    uint8_t form;
    bool inclusive; /* as the end of a range */
};

static inline uint64_t key_shape_pack(struct key_shape shape)
{
    return shape.length | (uint64_t)shape.form << 16 | (uint64_t)shape.inclusive << 24;
}

static inline struct key_shape key_shape_unpack(uint64_t word)
{
    return (struct key_shape){(uint16_t)word, (uint8_t)(word >> 16), word >> 24 & 1};
}

struct key_buffer {
    struct key_shape shape;
    uint8_t bytes[KEY_SIZE_LIMIT];
};

/* From malloc(). */
struct key_use {
    uint64_t container;
    uint64_t serial; /* of the container: never used again, unlike its address */
    uint64_t state;  /* the newest when it was made */
    uint32_t site;
    enum event_kind kind;  /* EVENT_RANGE_TO for a range */
    struct key_shape from; /* of a range; its bytes follow those of `key` */
    struct key_shape key;
    uint8_t bytes[];
};

/* `from` is NULL but for a range. NULL for lack of memory. */
struct key_use *key_use_new(const struct event *event, uint64_t serial,
                            const struct key_buffer *from, const struct key_buffer *key);

static inline bool key_use_changes(const struct key_use *use)
{
    return use->kind >= EVENT_KEY_INSERTED && use->kind <= EVENT_KEY_REMOVED;
}

/* These stand where a var's identity does, and equal none of those. */
uint64_t identity_of_key(const struct key_use *use);
uint64_t identity_of_size(const struct key_use *use);
uint64_t identity_of_contents(const struct key_use *use);

/* False too if the key is so like a bound that what is known of them does not tell. */
bool range_holds(const struct key_use *range, const struct key_use *use);

#endif
