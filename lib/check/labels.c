/* The words for vars, keys, values and call sites. */
#include "check/labels.h"

#include <inttypes.h>
#include <mvstm/base.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "check/block.h"

enum {
    SUFFIX_ROOM = 32, /* for ":line" or "[index]" */
    ESCAPE_SIZE = 4
};

/* The length of the printable UTF-8 character at `text`, or 0 if there is none. */
static size_t printable_length(const unsigned char *text, size_t left)
{
    static const uint32_t least[] = {0, 0, 0xa0, 0x800, 0x10000};

    if (text[0] < 0x80)
        return text[0] >= ' ' && text[0] != 0x7f;
    if (text[0] < 0xc0 || text[0] > 0xf4)
        return 0;

    const size_t length = text[0] < 0xe0 ? 2 : text[0] < 0xf0 ? 3 : 4;
    uint32_t code = text[0] & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if (i == left || (text[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (text[i] & 0x3fU);
    }
    const bool is_surrogate = code >= 0xd800 && code <= 0xdfff;
    const bool is_character = code <= 0x10ffff && (code & 0xfffe) != 0xfffe;
    return code >= least[length] && is_character && !is_surrogate ? length : 0;
}

/* False if it does not fit before `end`. */
static bool escape(char *out, const char *end, const unsigned char *text, size_t length)
{
    for (size_t i = 0; i < length;) {
        const size_t printable = printable_length(text + i, length - i);
        if (end - out <= ESCAPE_SIZE)
            return false;
        if (printable > 0)
            out = mempcpy(out, text + i, printable);
        else
            out += snprintf(out, ESCAPE_SIZE + 1, "\\x%02x", text[i]);
        i += printable > 0 ? printable : 1;
    }
    *out = '\0';
    return true;
}

struct label label_text(const char *text, size_t length)
{
    const size_t tail = (LABEL_SIZE - 2 * SUFFIX_ROOM) / ESCAPE_SIZE;
    const unsigned char *bytes = (const unsigned char *)text;
    struct label label = {""};
    const char *end = label.text + LABEL_SIZE - SUFFIX_ROOM;

    if (!escape(label.text, end, bytes, length))
        escape(stpcpy(label.text, "..."), end, bytes + length - tail, tail);
    return label;
}

struct label label_site(const struct labels *labels, uint32_t site)
{
    const struct name *file = table_get(&labels->sites, site);

    if (!file)
        return (struct label){"an unknown line"};

    struct label label = label_text(file->text, file->length);
    snprintf(strchr(label.text, '\0'), SUFFIX_ROOM, ":%" PRIu64, file->number);
    return label;
}

/* The nearest name before `key` that spans it. Arrays are few, so a scan will do. */
static const struct table_slot *enclosing_name(const struct table *names, uint64_t key)
{
    const struct table_slot *nearest = NULL;

    for (size_t i = 0; i < names->capacity; i++) {
        const struct table_slot *slot = &names->slots[i];
        const struct name *name = slot->value;
        if (name && slot->key <= key && (key - slot->key) / sizeof(mvstm_var) < name->number &&
            (!nearest || slot->key > nearest->key))
            nearest = slot;
    }
    return nearest;
}

struct label label_format(const char *format, ...)
{
    struct label label;
    va_list arguments;

    va_start(arguments, format);
    const int length = vsnprintf(label.text, sizeof label.text, format, arguments);
    va_end(arguments);
    /* It was cut, perhaps within a character. */
    for (size_t i = LABEL_SIZE - 1; length >= LABEL_SIZE && i > 0 && (label.text[--i] & 0x80);)
        label.text[i] = '\0';
    return label;
}

static bool is_text(const uint8_t *bytes, size_t length)
{
    size_t step = 1;

    for (size_t i = 0; i < length && step > 0; i += step)
        step = printable_length(bytes + i, length - i);
    return step > 0;
}

static uint64_t big_endian(const uint8_t *bytes)
{
    uint64_t value = 0;

    for (size_t i = 0; i < sizeof value; i++)
        value = value << 8 | bytes[i];
    return value;
}

/* Text in quotes, with or without its terminator, and all else in hexadecimal. */
static struct label label_bytes(const uint8_t *bytes, size_t length)
{
    const char *rest = length > LONGEST_KEY_SHOWN ? "..." : "";
    const size_t shown = *rest ? LONGEST_KEY_SHOWN : length;
    const size_t letters = shown - (length > 1 && !*rest && bytes[length - 1] == 0);
    char digits[2 * LONGEST_KEY_SHOWN + 1];

    if (is_text(bytes, letters))
        return label_format("\"%s\"%s", label_text((const char *)bytes, shown).text, rest);
    for (size_t i = 0; i < shown; i++)
        snprintf(digits + 2 * i, sizeof "ff", "%02x", bytes[i]);
    return label_format("0x%s%s", digits, rest);
}

/* Once a helper has made one of a map's keys, all of that size count as integers. */
static struct label label_bare_key(const struct name *container, enum key_form form,
                                   const uint8_t *bytes, size_t length)
{
    if (form == KEY_BYTES && container)
        form = container->form;
    if (length != sizeof(uint64_t) || form == KEY_BYTES)
        return label_bytes(bytes, length);
    if (form == KEY_SIGNED)
        return label_format("%" PRId64, (int64_t)(big_endian(bytes) ^ UINT64_C(1) << 63));
    return label_format("%" PRIu64, big_endian(bytes));
}

struct label label_container(const struct labels *labels, uint64_t address)
{
    const struct name *name = table_get(&labels->containers, address);
    const struct block *block = extent_find(&labels->blocks, extent_of(address, 1));

    if (name && name->length > 0)
        return label_text(name->text, name->length);
    if (block && block->alloc_site != 0)
        return label_format("container %" PRIu64 " from %s", block->identity,
                            label_site(labels, block->alloc_site).text);
    return label_format("container 0x%" PRIx64, address);
}

struct label label_key(const struct labels *labels, uint64_t container, enum key_form form,
                       const void *bytes, size_t length)
{
    const struct name *name = table_get(&labels->containers, container);
    const struct label owner = label_container(labels, container);

    if (form == KEY_FRONT || form == KEY_BACK)
        return label_format("the %s of %s", form == KEY_FRONT ? "front" : "back", owner.text);

    const struct label key = label_bare_key(name, form, bytes, length);
    if (form == KEY_POSITION)
        return label_format("item %s of %s", key.text, owner.text);
    if (name && name->length > 0)
        return label_format(KEY_LABEL_PREFIX "%s of %s", key.text, owner.text);
    return label_format(KEY_LABEL_PREFIX "%s", key.text);
}

static struct label label_bound(const struct labels *labels, const struct key_use *range,
                                struct key_shape bound, const uint8_t *bytes, const char *relation)
{
    if (bound.form == KEY_NONE)
        return (struct label){""};
    return label_format(" %s%s %s", relation, bound.inclusive ? "=" : "",
                        label_bare_key(table_get(&labels->containers, range->container),
                                       (enum key_form)bound.form, bytes, bound.length)
                            .text);
}

struct label label_key_use(const struct labels *labels, const struct key_use *use)
{
    const struct label owner = label_container(labels, use->container);

    if (use->kind == EVENT_SIZE_READ)
        return label_format("the size of %s", owner.text);
    if (use->kind != EVENT_RANGE_TO)
        return label_key(labels, use->container, (enum key_form)use->key.form, use->bytes,
                         use->key.length);

    const struct label from =
        label_bound(labels, use, use->from, use->bytes + use->key.length, ">");
    const struct label to = label_bound(labels, use, use->key, use->bytes, "<");
    return label_format("all keys%s%s%s of %s", from.text, from.text[0] && to.text[0] ? " and" : "",
                        to.text, owner.text);
}

/* False if the program gave the address no name. */
static bool label_by_name(struct label *label, const struct labels *labels, uint64_t key)
{
    const struct table_slot *slot = table_get(&labels->vars, key)
                                        ? table_probe(&labels->vars, key)
                                        : enclosing_name(&labels->arrays, key);
    const struct name *name = slot ? slot->value : extent_find(&labels->memory, extent_of(key, 1));

    if (!name)
        return false;
    if (name->map != 0) {
        *label = label_key(labels, name->map, name->form, name->text, name->length);
        return true;
    }
    *label = label_text(name->text, name->length);
    if (slot && name->number > 1)
        snprintf(strchr(label->text, '\0'), SUFFIX_ROOM, "[%" PRIu64 "]",
                 (key - slot->key) / sizeof(mvstm_var));
    else if (!slot && key != name->extent.start)
        snprintf(strchr(label->text, '\0'), SUFFIX_ROOM, "+%" PRIu64, key - name->extent.start);
    return true;
}

static struct label label_address(const struct labels *labels, uint64_t key,
                                  bool tells_blocks_apart)
{
    struct label label;

    if (label_by_name(&label, labels, key))
        return label;

    const struct block *block = extent_find(&labels->blocks, extent_of(key, 1));
    if (!block || block->announced)
        return label_format("0x%" PRIx64, key);
    label = tells_blocks_apart ? label_format("block %" PRIu64, block->identity)
                               : (struct label){"a block"};
    return label_format("offset %" PRIu64 " of %s from %s", key - block->extent.start, label.text,
                        label_site(labels, block->alloc_site).text);
}

struct label label_var(const struct labels *labels, uint64_t key)
{
    return label_address(labels, key, true);
}

struct label label_field(const struct labels *labels, uint64_t key)
{
    return label_address(labels, key, false);
}

struct label label_part(uint64_t word, uint8_t bytes)
{
    const unsigned skipped = (unsigned)first_of(0, bytes);
    const uint64_t value = (word & bits_of(bytes)) >> 8 * skipped;

    /* Four bytes are most likely an int. */
    return label_value(bytes >> skipped == 0xf ? (uint64_t)(int64_t)(int32_t)value : value);
}

struct label label_value(uint64_t value)
{
    const uint64_t small = UINT64_C(1) << 40;
    struct label label;

    if (value + small < 2 * small)
        snprintf(label.text, sizeof label.text, "%" PRId64, (int64_t)value);
    else
        snprintf(label.text, sizeof label.text, "0x%" PRIx64, value);
    return label;
}
