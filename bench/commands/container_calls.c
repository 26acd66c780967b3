/* Every call of the containers, with the result that it must give. */
#include "container_calls.h"

#include "../harness/system.h"

#define PRESENT(number) MVSTM_UINT_KEY(2 * (number))
#define ABSENT(number) MVSTM_UINT_KEY(2 * (number) + 1)

/* Defines a call by the condition that makes it. */
#define CALL(name, condition)                                                                      \
    static bool name(mvstm_tx *tx, const struct subject *in, UNUSED uint64_t n)                    \
    {                                                                                              \
        UNUSED mvstm_word word = 0;                                                                \
        UNUSED size_t count = 0;                                                                   \
        UNUSED mvstm_cursor at;                                                                    \
        (void)in;                                                                                  \
        return condition;                                                                          \
    }

enum {
    STOP = 1
};

static int count_key(UNUSED mvstm_tx *tx, UNUSED const void *key, UNUSED size_t len,
                     UNUSED mvstm_word value, void *count)
{
    ++*(size_t *)count;
    return MVSTM_OK;
}

static int remove_and_stop(mvstm_tx *tx, const void *key, size_t len, UNUSED mvstm_word value,
                           void *map)
{
    return mvstm_map_remove(tx, map, key, len) == MVSTM_OK ? STOP : MVSTM_OK;
}

static uint64_t count_steps(mvstm_tx *tx, mvstm_cursor *at, int (*step)(mvstm_tx *, mvstm_cursor *))
{
    uint64_t count = 1;

    while (step(tx, at) == MVSTM_OK)
        count++;
    return count;
}

CALL(map_get, mvstm_map_get(tx, in->map, PRESENT(n), &word) == MVSTM_OK && word == n)
CALL(map_get_missing, mvstm_map_get(tx, in->map, ABSENT(n), &word) == MVSTM_NOTFOUND)
CALL(map_put_updating, mvstm_map_put(tx, in->map, PRESENT(n), 1) == MVSTM_OK)
CALL(map_put_inserting, mvstm_map_put(tx, in->map, ABSENT(n), 1) == MVSTM_OK)
CALL(map_put_if_absent, mvstm_map_put_if_absent(tx, in->map, ABSENT(n), 1, NULL) == MVSTM_OK)
CALL(map_exchange,
     mvstm_map_exchange(tx, in->map, PRESENT(n), 1, &word, NULL) == MVSTM_OK && word == n)
CALL(map_remove, mvstm_map_remove(tx, in->map, PRESENT(n)) == MVSTM_OK)
CALL(map_take, mvstm_map_take(tx, in->map, PRESENT(n), &word) == MVSTM_OK && word == n)
CALL(map_ensure, mvstm_map_ensure(tx, in->map, PRESENT(n)) == MVSTM_OK)
CALL(map_size, mvstm_map_size(tx, in->map, &count) == MVSTM_OK && count == in->size)
CALL(map_clear, mvstm_map_clear(tx, in->map) == MVSTM_OK)
CALL(map_create_destroy, mvstm_map_destroy(tx, mvstm_map_create(tx)) == MVSTM_OK)
CALL(map_each, mvstm_map_each(tx, in->map, count_key, &count) == MVSTM_OK && count == in->size)
CALL(map_each_draining, mvstm_map_each(tx, in->map, remove_and_stop, in->map) == STOP)

CALL(omap_get, mvstm_omap_get(tx, in->omap, PRESENT(n), &word) == MVSTM_OK && word == n)
CALL(omap_get_missing, mvstm_omap_get(tx, in->omap, ABSENT(n), &word) == MVSTM_NOTFOUND)
CALL(omap_put_updating, mvstm_omap_put(tx, in->omap, PRESENT(n), 1) == MVSTM_OK)
CALL(omap_put_inserting, mvstm_omap_put(tx, in->omap, ABSENT(n), 1) == MVSTM_OK)
CALL(omap_put_if_absent, mvstm_omap_put_if_absent(tx, in->omap, ABSENT(n), 1, NULL) == MVSTM_OK)
CALL(omap_exchange,
     mvstm_omap_exchange(tx, in->omap, PRESENT(n), 1, &word, NULL) == MVSTM_OK && word == n)
CALL(omap_remove, mvstm_omap_remove(tx, in->omap, PRESENT(n)) == MVSTM_OK)
CALL(omap_take, mvstm_omap_take(tx, in->omap, PRESENT(n), &word) == MVSTM_OK && word == n)
CALL(omap_ensure, mvstm_omap_ensure(tx, in->omap, PRESENT(n)) == MVSTM_OK)
CALL(omap_size, mvstm_omap_size(tx, in->omap, &count) == MVSTM_OK && count == in->size)
CALL(omap_clear, mvstm_omap_clear(tx, in->omap) == MVSTM_OK)
CALL(omap_create_destroy, mvstm_omap_destroy(tx, mvstm_omap_create(tx)) == MVSTM_OK)
CALL(omap_range, mvstm_omap_range(tx, in->omap, NULL, 0, NULL, 0, count_key, &count) == MVSTM_OK &&
                     count == in->size)
CALL(omap_range_reverse,
     mvstm_omap_range_reverse(tx, in->omap, NULL, 0, NULL, 0, count_key, &count) == MVSTM_OK &&
         count == in->size)
CALL(omap_first_draining, mvstm_omap_first(tx, in->omap, &at) == MVSTM_OK &&
                              mvstm_omap_remove(tx, in->omap, at.key, at.len) == MVSTM_OK)
CALL(omap_last, mvstm_omap_last(tx, in->omap, &at) == MVSTM_OK && at.value == in->size - 1)
CALL(omap_floor, mvstm_omap_floor(tx, in->omap, ABSENT(n), &at) == MVSTM_OK && at.value == n)
CALL(omap_ceiling, mvstm_omap_ceiling(tx, in->omap, PRESENT(n), &at) == MVSTM_OK && at.value == n)
CALL(omap_next, mvstm_omap_first(tx, in->omap, &at) == MVSTM_OK &&
                    count_steps(tx, &at, mvstm_omap_next) == in->size)
CALL(omap_previous, mvstm_omap_last(tx, in->omap, &at) == MVSTM_OK &&
                        count_steps(tx, &at, mvstm_omap_previous) == in->size)
CALL(omap_get_copying, mvstm_omap_get(tx, in->omap, PRESENT(n), &word) == MVSTM_OK &&
                           mvstm_map_put(tx, in->map, PRESENT(n), word) == MVSTM_OK)

CALL(queue_push, mvstm_queue_push(tx, in->queue, n) == MVSTM_OK)
CALL(queue_pop, mvstm_queue_pop(tx, in->queue, &word) == MVSTM_OK && word < in->size)
CALL(queue_peek, mvstm_queue_peek(tx, in->queue, &word) == MVSTM_OK && word == 0)
CALL(queue_length, mvstm_queue_length(tx, in->queue, &count) == MVSTM_OK && count == in->size)
CALL(queue_create_destroy, mvstm_queue_destroy(tx, mvstm_queue_create(tx, 1)) == MVSTM_OK)

const struct container_call CONTAINER_CALLS[] = {
    {"map get", HASH_MAP, READS, map_get},
    {"map get, missing", HASH_MAP, READS, map_get_missing},
    {"map put, updating", HASH_MAP, WRITES, map_put_updating},
    {"map put, inserting", HASH_MAP, WRITES, map_put_inserting},
    {"map put_if_absent", HASH_MAP, WRITES, map_put_if_absent},
    {"map exchange", HASH_MAP, WRITES, map_exchange},
    {"map remove", HASH_MAP, WRITES, map_remove},
    {"map take", HASH_MAP, WRITES, map_take},
    {"map ensure", HASH_MAP, WRITES, map_ensure},
    {"map size", HASH_MAP, READS, map_size},
    {"map clear", HASH_MAP, WRITES | DOES_ALL, map_clear},
    {"map create, destroy", HASH_MAP, WRITES, map_create_destroy},
    {"map each", HASH_MAP, DOES_ALL, map_each},
    {"map each, draining", HASH_MAP, WRITES, map_each_draining},
    {"omap get", ORDERED_MAP, READS, omap_get},
    {"omap get, missing", ORDERED_MAP, READS, omap_get_missing},
    {"omap put, updating", ORDERED_MAP, WRITES, omap_put_updating},
    {"omap put, inserting", ORDERED_MAP, WRITES, omap_put_inserting},
    {"omap put_if_absent", ORDERED_MAP, WRITES, omap_put_if_absent},
    {"omap exchange", ORDERED_MAP, WRITES, omap_exchange},
    {"omap remove", ORDERED_MAP, WRITES, omap_remove},
    {"omap take", ORDERED_MAP, WRITES, omap_take},
    {"omap ensure", ORDERED_MAP, WRITES, omap_ensure},
    {"omap size", ORDERED_MAP, READS, omap_size},
    {"omap clear", ORDERED_MAP, WRITES | DOES_ALL, omap_clear},
    {"omap create, destroy", ORDERED_MAP, WRITES, omap_create_destroy},
    {"omap range", ORDERED_MAP, DOES_ALL, omap_range},
    {"omap range_reverse", ORDERED_MAP, DOES_ALL, omap_range_reverse},
    {"omap first, draining", ORDERED_MAP, WRITES, omap_first_draining},
    {"omap last", ORDERED_MAP, READS, omap_last},
    {"omap floor", ORDERED_MAP, READS, omap_floor},
    {"omap ceiling", ORDERED_MAP, READS, omap_ceiling},
    {"omap next", ORDERED_MAP, DOES_ALL, omap_next},
    {"omap previous", ORDERED_MAP, DOES_ALL, omap_previous},
    {"omap get, copying", ORDERED_MAP, WRITES, omap_get_copying},
    {"queue push", QUEUE, WRITES, queue_push},
    {"queue pop", QUEUE, WRITES, queue_pop},
    {"queue peek", QUEUE, READS, queue_peek},
    {"queue length", QUEUE, READS, queue_length},
    {"queue create, destroy", QUEUE, WRITES, queue_create_destroy},
};

const size_t CONTAINER_CALL_COUNT = COUNT_OF(CONTAINER_CALLS);
