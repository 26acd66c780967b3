/* The hooks of record.h for containers. A key goes through the handle's own channel, in parts. */
#include <endian.h>
#include <string.h>

#include "check/hash.h"
#include "check/keys.h"
#include "record/emit.h"

enum {
    RECENT_INTEGERS = 4 /* enough for the bounds of a range, and for the arguments of one call */
};

/* The keys that the helpers made last on this thread. A key itself is only bytes. */
static __thread struct {
    uint64_t keys[RECENT_INTEGERS];
    uint8_t forms[RECENT_INTEGERS];
    unsigned count;
} integers;

void mvstm__check_integer_key(const void *key, int is_signed)
{
    const unsigned place = integers.count++ % RECENT_INTEGERS;

    memcpy(&integers.keys[place], key, sizeof(uint64_t));
    integers.forms[place] = is_signed ? KEY_SIGNED : KEY_UNSIGNED;
}

static enum key_form form_of(const void *key, size_t len)
{
    for (unsigned age = 1; len == sizeof(uint64_t) && age <= RECENT_INTEGERS; age++) {
        const unsigned place = (integers.count - age) % RECENT_INTEGERS;
        if (memcmp(&integers.keys[place], key, len) == 0)
            return (enum key_form)integers.forms[place];
    }
    return KEY_BYTES;
}

static void emit_key(unsigned slot, enum event_kind kind, const void *container,
                     const uint8_t *bytes, struct key_shape shape)
{
    const size_t length = shape.length;
    size_t sent = 0;

    do {
        const size_t part = length - sent < KEY_PART_SIZE ? length - sent : KEY_PART_SIZE;
        struct event event = {.kind = (uint8_t)(sent + part < length ? EVENT_KEY_PART : kind),
                              .key = (uintptr_t)container};
        if (part > 0)
            memcpy(event.key_part, bytes + sent, part);
        sent += part;
        shape.length = (uint16_t)sent;
        event.word = key_shape_pack(shape);
        emit_on_handle(slot, event);
    } while (sent < length);
}

static void emit_bound(unsigned slot, enum event_kind kind, const void *map,
                       struct record_bound bound)
{
    uint8_t shortened[KEY_SIZE_LIMIT];

    if (bound.len > KEY_START_SIZE) {
        const uint64_t hash = hash_bytes(HASH_SEED, bound.key, bound.len);
        memcpy(mempcpy(shortened, bound.key, KEY_START_SIZE), &hash, sizeof hash);
        bound.key = shortened;
        bound.len = KEY_SIZE_LIMIT;
    }
    emit_key(slot, kind, map, bound.key,
             (struct key_shape){(uint16_t)bound.len, (uint8_t)form_of(bound.key, bound.len),
                                bound.inclusive});
}

static void emit_keyless(unsigned slot, enum event_kind kind, const void *container,
                         enum key_form form)
{
    emit_key(slot, kind, container, NULL, (struct key_shape){.form = (uint8_t)form});
}

void record_key_use(unsigned slot, const void *map, enum record_key_use use, const void *key,
                    size_t len)
{
    _Static_assert(EVENT_KEY_FOUND + (int)RECORD_KEY_REMOVED == EVENT_KEY_REMOVED,
                   "the uses and their events are in one order");
    emit_bound(slot, (enum event_kind)(EVENT_KEY_FOUND + (int)use), map,
               (struct record_bound){key, len, false});
}

static void emit_end(unsigned slot, enum event_kind kind, const void *map,
                     struct record_bound bound)
{
    if (bound.key)
        emit_bound(slot, kind, map, bound);
    else
        emit_keyless(slot, kind, map, KEY_NONE);
}

void record_range_read(unsigned slot, const void *map, struct record_bound from,
                       struct record_bound to)
{
    emit_end(slot, EVENT_RANGE_FROM, map, from);
    emit_end(slot, EVENT_RANGE_TO, map, to);
}

void record_whole_read(unsigned slot, const void *map)
{
    record_range_read(slot, map, (struct record_bound){0}, (struct record_bound){0});
}

void record_size_read(unsigned slot, const void *container)
{
    emit_keyless(slot, EVENT_SIZE_READ, container, KEY_NONE);
}

/* An item is a key. So is each end, which puts the pushes in order, and the pops. */
void record_queue_use(unsigned slot, const void *queue, enum record_queue_use use,
                      uint64_t position)
{
    static const enum event_kind kinds[] = {[RECORD_QUEUE_PEEKED] = EVENT_KEY_FOUND,
                                            [RECORD_QUEUE_PUSHED] = EVENT_KEY_INSERTED,
                                            [RECORD_QUEUE_POPPED] = EVENT_KEY_REMOVED};
    const uint64_t key = htobe64(position);

    emit_key(slot, kinds[use], queue, (const uint8_t *)&key,
             (struct key_shape){sizeof key, KEY_POSITION, false});
    emit_keyless(slot, use == RECORD_QUEUE_PEEKED ? EVENT_KEY_FOUND : EVENT_KEY_UPDATED, queue,
                 use == RECORD_QUEUE_PUSHED ? KEY_BACK : KEY_FRONT);
}

/* One byte more than is shown tells that there are more. */
void record_entry(const void *map, const mvstm_var *var, const void *key, size_t len)
{
    emit_note((struct event){
        .kind = EVENT_NAME_ENTRY,
        .key = (uintptr_t)var,
        .word = key_shape_pack((struct key_shape){.form = (uint8_t)form_of(key, len)}),
        .clock = (uintptr_t)map,
        .text = len > 0 ? key : "",
        .text_length = len > LONGEST_KEY_SHOWN ? LONGEST_KEY_SHOWN + 1 : len});
}
