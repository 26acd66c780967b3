/* The calls of the containers for values that are pointers, and for keys that are integers. */
#include <mvstm.h>

static int give_pointer(int result, const mvstm_word *word, void **pointer)
{
    if (result == MVSTM_OK && pointer)
        *pointer = mvstm__word_to_ptr(*word);
    return result;
}

int mvstm_map_get_ptr(mvstm_tx *tx, mvstm_map *map, const void *key, size_t len, void **value)
{
    mvstm_word word;
    return give_pointer(mvstm_map_get(tx, map, key, len, &word), &word, value);
}

int mvstm_map_put_ptr(mvstm_tx *tx, mvstm_map *map, const void *key, size_t len, const void *value)
{
    return mvstm_map_put(tx, map, key, len, mvstm__ptr_to_word(value));
}

int mvstm_omap_get_ptr(mvstm_tx *tx, mvstm_omap *map, const void *key, size_t len, void **value)
{
    mvstm_word word;
    return give_pointer(mvstm_omap_get(tx, map, key, len, &word), &word, value);
}

int mvstm_omap_put_ptr(mvstm_tx *tx, mvstm_omap *map, const void *key, size_t len,
                       const void *value)
{
    return mvstm_omap_put(tx, map, key, len, mvstm__ptr_to_word(value));
}

int mvstm_queue_push_ptr(mvstm_tx *tx, mvstm_queue *queue, const void *pointer)
{
    return mvstm_queue_push(tx, queue, mvstm__ptr_to_word(pointer));
}

int mvstm_queue_pop_ptr(mvstm_tx *tx, mvstm_queue *queue, void **pointer)
{
    mvstm_word word;
    return give_pointer(mvstm_queue_pop(tx, queue, &word), &word, pointer);
}

/* The parentheses keep the header's macros of the same names away. */

mvstm_number_key(mvstm_uint_key)(uint64_t number)
{
    return mvstm_uint_key(number);
}

mvstm_number_key(mvstm_int_key)(int64_t number)
{
    return mvstm_int_key(number);
}

uint64_t(mvstm_key_to_uint)(const void *key)
{
    return mvstm_key_to_uint(key);
}

int64_t(mvstm_key_to_int)(const void *key)
{
    return mvstm_key_to_int(key);
}
