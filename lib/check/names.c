/* Keeps names until they are replaced, or their memory is reused. */
#include "check/names.h"

#include <mvstm/base.h>
#include <stdlib.h>
#include <string.h>

static struct name *name_new(const char *text, size_t length, uint64_t number)
{
    struct name *name = malloc(sizeof *name + length);

    if (name)
        *name = (struct name){.number = number, .length = length};
    if (name && length > 0)
        memcpy(name->text, text, length);
    return name;
}

/* Takes over `name`, which is NULL for lack of memory. */
static bool enter(struct table *table, uint64_t key, struct name *name)
{
    free(table_remove(table, key));
    if (name && table_put(table, key, name))
        return true;
    free(name);
    return false;
}

static void unname_address(uint64_t address, void *context)
{
    struct labels *labels = context;

    table_remove(&labels->arrays, address);
    free(table_remove(&labels->vars, address));
}

static void forget_container(uint64_t address, void *context)
{
    free(table_remove(&((struct labels *)context)->containers, address));
}

static void unname_memory(struct labels *labels, struct extent extent)
{
    for (struct name *name; (name = extent_find(&labels->memory, extent));) {
        tdelete(name, &labels->memory, extent_compare);
        free(name);
    }
}

static bool name_vars(struct labels *labels, const struct event *event)
{
    const bool is_entry = event->kind == EVENT_NAME_ENTRY;
    const uint64_t count = is_entry ? 1 : event->word;

    unname_address(event->key, labels);
    if (count == 0)
        return true;

    struct name *name = name_new(event->text, event->text_length, count);
    if (name && is_entry) {
        name->map = event->clock;
        name->form = (enum key_form)key_shape_unpack(event->word).form;
    }
    return enter(&labels->vars, event->key, name) &&
           (count == 1 || table_put(&labels->arrays, event->key, name));
}

static bool name_memory(struct labels *labels, const struct event *event)
{
    const struct extent extent = extent_of(event->key, event->word);

    unname_memory(labels, extent);
    if (event->text_length == 0 || extent.start == extent.end)
        return true;

    struct name *name = name_new(event->text, event->text_length, 0);
    if (name)
        name->extent = extent;
    if (name && tsearch(name, &labels->memory, extent_compare))
        return true;
    free(name);
    return false;
}

struct name *labels_container(struct labels *labels, uint64_t address)
{
    struct name *name = table_get(&labels->containers, address);

    if (name)
        return name;
    name = name_new("", 0, ++labels->container_serials);
    return enter(&labels->containers, address, name) ? name : NULL;
}

static bool name_container(struct labels *labels, const struct event *event)
{
    const struct name *before = labels_container(labels, event->key);
    struct name *name = before ? name_new(event->text, event->text_length, before->number) : NULL;

    if (name)
        name->form = before->form;
    return enter(&labels->containers, event->key, name);
}

bool labels_define(struct labels *labels, const struct event *event)
{
    switch (event->kind) {
    case EVENT_SITE:
        return enter(&labels->sites, event->site,
                     name_new(event->text, event->text_length, event->word));
    case EVENT_NAME_MEMORY:
        return name_memory(labels, event);
    case EVENT_NAME_CONTAINER:
        return name_container(labels, event);
    default:
        return name_vars(labels, event);
    }
}

void labels_unname(struct labels *labels, uint64_t start, uint64_t size)
{
    table_remove_range(&labels->vars, start, size, sizeof(mvstm_var), unname_address, labels);
    table_remove_range(&labels->containers, start, size, sizeof(mvstm_var), forget_container,
                       labels);
    if (size > 0)
        unname_memory(labels, extent_of(start, size));
}

void labels_free(struct labels *labels)
{
    table_free(&labels->sites, free);
    table_free(&labels->vars, free);
    table_free(&labels->arrays, NULL);
    table_free(&labels->containers, free);
    tdestroy(labels->memory, free);
    labels->memory = NULL;
}
