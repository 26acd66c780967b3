/* The hooks of record.h that only serve to warn a program of its own mistakes, or to name things.
 * They say nothing of the engine, and would slow the search down. */
#define MVSTM_CHECK
#include "record/memory.h"

#pragma GCC diagnostic ignored "-Wunused-parameter"
/* NOLINTBEGIN(misc-unused-parameters) */

void record_frames_gone(unsigned slot, const void *frame)
{
}

void record_atomic(unsigned slot)
{
}

struct record_body record_body_entered(unsigned slot, const void *frame)
{
    return (struct record_body){0};
}

void record_body_left(const struct record_body *body)
{
}

void record_key_use(unsigned slot, const void *map, enum record_key_use use, const void *key,
                    size_t len)
{
}

void record_range_read(unsigned slot, const void *map, struct record_bound from,
                       struct record_bound to)
{
}

void record_whole_read(unsigned slot, const void *map)
{
}

void record_size_read(unsigned slot, const void *container)
{
}

void record_queue_use(unsigned slot, const void *queue, enum record_queue_use use,
                      uint64_t position)
{
}

void record_entry(const void *map, const mvstm_var *var, const void *key, size_t len)
{
}

void mvstm__check_integer_key(const void *key, int is_signed)
{
}

bool record_quarantine(void *block, size_t size)
{
    return false;
}

void *record_quarantine_leave(bool all)
{
    return NULL;
}

bool record_has_tools(void)
{
    return false;
}

bool record_wants_heap(void)
{
    return false;
}

void *record_heap_alloc(size_t header_size, size_t block_size)
{
    return NULL;
}

void *record_heap_object_at(const void *address)
{
    return NULL;
}

size_t record_heap_object_size(const void *object)
{
    return 0;
}

void record_heap_retired(const void *object)
{
}

void record_heap_free(void *object)
{
}

/* NOLINTEND(misc-unused-parameters) */
