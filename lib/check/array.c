/* Arrays that grow: the slow paths. */
#include "check/array.h"

#include <stdlib.h>

enum {
    FIRST_CAPACITY = 8
};

bool array_grow(struct array *array, size_t item_size)
{
    const size_t capacity = array->capacity > 0 ? 2 * array->capacity : FIRST_CAPACITY;
    void *items = reallocarray(array->items, capacity, item_size);

    if (!items)
        return false;
    array->items = items;
    array->capacity = capacity;
    return true;
}

void array_free(struct array *array)
{
    free(array->items);
    *array = (struct array){0};
}
