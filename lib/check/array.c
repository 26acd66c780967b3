/* Arrays that grow: the slow paths. */
#include "check/array.h"

#include <stdlib.h>

enum {
    LEAST_SPARE = 8
};

void *array_enlarge(void *items, size_t *capacity, size_t needed, size_t item_size)
{
    const size_t enlarged = needed + needed / 2 + LEAST_SPARE;

    items = reallocarray(items, enlarged, item_size);
    if (items)
        *capacity = enlarged;
    return items;
}

bool array_grow(struct array *array, size_t item_size)
{
    void *items = array_enlarge(array->items, &array->capacity, array->count + 1, item_size);

    if (items)
        array->items = items;
    return items;
}

void array_free(struct array *array)
{
    free(array->items);
    *array = (struct array){0};
}
