/* Names of vars, values and call sites. */
#include "check/labels.h"

#include <inttypes.h>
#include <mvstm/base.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    SUFFIX_ROOM = 32, /* for ":line" or "[index]" */
    ESCAPE_SIZE = 4
};

struct definition {
    uint64_t number; /* a site's line, or how many vars bear a name */
    size_t length;
    char text[];
};

static void drop_name(struct labels *labels, uint64_t key)
{
    table_remove(&labels->arrays, key);
    free(table_remove(&labels->names, key));
}

bool labels_define(struct labels *labels, const struct event *event)
{
    const bool is_site = event->kind == EVENT_SITE;
    struct table *table = is_site ? &labels->sites : &labels->names;
    const uint64_t key = is_site ? event->site : event->key;

    if (is_site)
        free(table_remove(table, key));
    else
        drop_name(labels, key);
    if (!is_site && event->word == 0)
        return true;

    struct definition *definition = malloc(sizeof *definition + event->text_length);
    if (!definition || !table_put(table, key, definition)) {
        free(definition);
        return false;
    }
    definition->number = event->word;
    definition->length = event->text_length;
    if (event->text_length > 0)
        memcpy(definition->text, event->text, event->text_length);
    return is_site || event->word == 1 || table_put(&labels->arrays, key, definition);
}

/* A removal moves later entries up, and may halve the table. */
static void unname_by_scan(struct labels *labels, uint64_t start, uint64_t size)
{
    const struct table *names = &labels->names;

    for (size_t i = 0, capacity = names->capacity; i < capacity;) {
        if (names->slots[i].value && names->slots[i].key - start < size)
            drop_name(labels, names->slots[i].key);
        else
            i++;
        if (capacity != names->capacity)
            i = 0;
        capacity = names->capacity;
    }
}

void labels_unname(struct labels *labels, uint64_t start, uint64_t size)
{
    if (size / sizeof(mvstm_var) >= labels->names.capacity) {
        unname_by_scan(labels, start, size);
        return;
    }
    for (uint64_t offset = -start % sizeof(mvstm_var); offset < size; offset += sizeof(mvstm_var))
        drop_name(labels, start + offset);
}

void labels_free(struct labels *labels)
{
    table_free(&labels->sites, free);
    table_free(&labels->names, free);
    table_free(&labels->arrays, NULL);
}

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
    const struct definition *file = table_get(&labels->sites, site);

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
        const struct definition *name = slot->value;
        if (name && slot->key <= key && (key - slot->key) / sizeof(mvstm_var) < name->number &&
            (!nearest || slot->key > nearest->key))
            nearest = slot;
    }
    return nearest;
}

struct label label_var(const struct labels *labels, uint64_t key)
{
    const struct table_slot *slot = table_get(&labels->names, key)
                                        ? table_probe(&labels->names, key)
                                        : enclosing_name(&labels->arrays, key);
    struct label label;

    if (!slot) {
        snprintf(label.text, sizeof label.text, "0x%" PRIx64, key);
        return label;
    }

    const struct definition *name = slot->value;
    label = label_text(name->text, name->length);
    if (name->number > 1)
        snprintf(strchr(label.text, '\0'), SUFFIX_ROOM, "[%" PRIu64 "]",
                 (key - slot->key) / sizeof(mvstm_var));
    return label;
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
