/* Arrays that grow. */
#ifndef MVSTM_CHECK_ARRAY_H
#define MVSTM_CHECK_ARRAY_H

#include <stdbool.h>
#include <stddef.h>

/* All-zero is empty. */
struct array {
    void *items;
    size_t count;
    size_t capacity;
};

/* Moves the items to where `needed` of them fit with room to spare. NULL for lack of memory, and
 * then nothing has changed. */
void *array_enlarge(void *items, size_t *capacity, size_t needed, size_t item_size);
bool array_grow(struct array *array, size_t item_size);
void array_free(struct array *array);

/* A new last item, not initialised; NULL for lack of memory. Earlier items may move. */
static inline void *array_push(struct array *array, size_t item_size)
{
    if (array->count == array->capacity && !array_grow(array, item_size))
        return NULL;
    return (char *)array->items + item_size * array->count++;
}

/* Keeps the memory of a small array for its next use, and gives back that of a large one. */
static inline void array_clear(struct array *array)
{
    enum {
        KEPT_CAPACITY = 1024
    };

    array->count = 0;
    if (array->capacity > KEPT_CAPACITY)
        array_free(array);
}

#endif
