/*
 * What checking mode does with the engine's memory, so that a stale pointer is noticed. Any thread
 * may make these calls, and they may block.
 *
 * A freed block is poisoned and waits in quarantine before it is reused. Where a sanitizer or
 * Valgrind runs the program, blocks come from malloc() instead, whose every byte those tools
 * follow.
 */
#ifndef MVSTM_RECORD_MEMORY_H
#define MVSTM_RECORD_MEMORY_H

#include "record/record.h"

/* Takes a block that the engine would now reuse. False if it is to do so at once. */
bool record_quarantine(void *block, size_t size);
/* A block that may be reused, or NULL. With `all`, even one that is not due yet. */
void *record_quarantine_leave(bool all);

/* Whether a sanitizer or Valgrind runs the program. */
bool record_has_tools(void);
/* Whether the block that this thread is about to allocate is to come from the heap. */
bool record_wants_heap(void);
/* A zeroed object with the block after its header, or NULL. */
void *record_heap_alloc(size_t header_size, size_t block_size);
/* The start of the object that holds `address`, or NULL. */
void *record_heap_object_at(const void *address);
/* 0 if it is not one of these. */
size_t record_heap_object_size(const void *object);
/* Its block has been freed, so that it is no leak if the program has no pointer to it. */
void record_heap_retired(const void *object);
void record_heap_free(void *object);

/* The engine has mapped memory, or is about to unmap it. */
void record_mapped(void *memory, size_t size);
void record_unmapped(void *memory, size_t size);

#endif
