/* Gathers what a transaction did with the keys, ranges and sizes of containers. */
#include <stdlib.h>
#include <string.h>

#include "check/state.h"

/* An event has the last bytes of as much of the key as its shape counts. */
static void take_part(struct key_buffer *key, const struct event *event)
{
    key->shape = key_shape_unpack(event->word);
    if (key->shape.length > KEY_SIZE_LIMIT)
        key->shape.length = KEY_SIZE_LIMIT;
    if (key->shape.length > 0)
        memcpy(key->bytes + (key->shape.length - 1U) / KEY_PART_SIZE * (size_t)KEY_PART_SIZE,
               event->key_part, KEY_PART_SIZE);
}

/* False for lack of memory. */
static bool add_use(struct checker *checker, struct connection *connection,
                    const struct event *event)
{
    struct name *container = labels_container(&checker->reporter.labels, event->key);
    const enum key_form form = (enum key_form)connection->key.shape.form;

    if (!container)
        return false;
    if (form == KEY_UNSIGNED || form == KEY_SIGNED)
        container->form = form;

    struct key_use **use = array_push(&connection->transaction.uses, sizeof(struct key_use *));
    if (use)
        *use = key_use_new(event, container->number,
                           event->kind == EVENT_RANGE_TO ? &connection->range_from : NULL,
                           &connection->key);
    if (use && *use)
        (*use)->state = checker->clock;
    return use && *use;
}

void note_container_use(struct checker *checker, struct connection *connection,
                        const struct event *event)
{
    take_part(&connection->key, event);
    if (event->kind == EVENT_KEY_PART)
        return;
    if (event->kind == EVENT_RANGE_FROM)
        connection->range_from = connection->key;
    /* With more, the transaction is too long to be searched in any case. */
    else if (connection->transaction.uses.count < checker->cycles.window &&
             !add_use(checker, connection, event))
        checker->out_of_memory = true;
}

void undo_uses(struct transaction *transaction, size_t first)
{
    for (size_t i = first; i < transaction->uses.count; i++) {
        struct key_use **use = &uses_of(transaction)[i];
        if (*use && key_use_changes(*use)) {
            free(*use);
            *use = NULL;
        }
    }
}
