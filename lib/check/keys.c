/* Tells keys apart, and places them in ranges. */
#include "check/keys.h"

#include <stdlib.h>
#include <string.h>

#include "check/hash.h"

struct key_use *key_use_new(const struct event *event, uint64_t serial,
                            const struct key_buffer *from, const struct key_buffer *key)
{
    const struct key_shape from_shape = from ? from->shape : (struct key_shape){0};
    struct key_use *use = malloc(sizeof *use + key->shape.length + from_shape.length);

    if (!use)
        return NULL;
    *use = (struct key_use){.container = event->key,
                            .serial = serial,
                            .site = event->site,
                            .kind = (enum event_kind)event->kind,
                            .from = from_shape,
                            .key = key->shape};
    memcpy(use->bytes, key->bytes, key->shape.length);
    if (from)
        memcpy(use->bytes + key->shape.length, from->bytes, from_shape.length);
    return use;
}

enum part {
    PART_SIZE = KEY_NONE,
    PART_CONTENTS
};

/* Vars count their identities from 1, so none has the top bit. */
static uint64_t identify(const struct key_use *use, uint8_t part, size_t length)
{
    const uint64_t container = hash_bytes(HASH_SEED, &use->serial, sizeof use->serial);

    return hash_bytes(hash_bytes(container, &part, 1), use->bytes, length) | UINT64_C(1) << 63;
}

uint64_t identity_of_key(const struct key_use *use)
{
    return identify(use, use->key.form < KEY_POSITION ? KEY_BYTES : use->key.form, use->key.length);
}

uint64_t identity_of_size(const struct key_use *use)
{
    return identify(use, PART_SIZE, 0);
}

uint64_t identity_of_contents(const struct key_use *use)
{
    return identify(use, PART_CONTENTS, 0);
}

/* Whether the key is on the inner side of a bound. `side` is 1 for a lower bound, else -1. */
static bool is_within(const struct key_use *use, struct key_shape bound, const uint8_t *bytes,
                      int side)
{
    if (bound.form == KEY_NONE)
        return true;

    const size_t common = use->key.length < bound.length ? use->key.length : bound.length;
    int order = memcmp(use->bytes, bytes, common < KEY_START_SIZE ? common : KEY_START_SIZE);
    if (order == 0 && common == KEY_SIZE_LIMIT && memcmp(use->bytes, bytes, common) != 0)
        return false;
    if (order == 0)
        order = use->key.length - bound.length;
    return order == 0 ? bound.inclusive : (order > 0) == (side > 0);
}

bool range_holds(const struct key_use *range, const struct key_use *use)
{
    return range->serial == use->serial &&
           is_within(use, range->from, range->bytes + range->key.length, 1) &&
           is_within(use, range->key, range->bytes, -1);
}
