/*
 * The sanitizers and Valgrind, where one of them runs the program. The installed library is built
 * without them, so it finds out when it is loaded, and tells them what they cannot see.
 */
#ifndef MVSTM_RECORD_TOOLS_H
#define MVSTM_RECORD_TOOLS_H

#include <stdbool.h>
#include <stddef.h>

#include "platform/compiler.h"

enum tool {
    TOOL_ADDRESS = 1,
    TOOL_LEAK = 2,   /* alone, or as a part of AddressSanitizer */
    TOOL_THREAD = 4, /* unless the library was built for it, and so needs no help */
    TOOL_VALGRIND = 8
};

/* A set of those. It never changes after tools_detect(). */
extern HIDDEN unsigned tools;

void tools_detect(void);

/* AddressSanitizer reports it unless these bytes may be accessed. */
void tools_check_access(const void *address, size_t size, bool writes);

/* LeakSanitizer does not report this allocation. */
void tools_excuse_leak(const void *memory);

/* Has LeakSanitizer search and report. Its own search at exit may come before the checker's end,
 * and takes every address that the checker knows for a reference. */
bool tools_find_leaks(void);

/* For ThreadSanitizer: what a thread did before a release comes before all after a later acquire.
 */
void tools_release(const void *token);
void tools_acquire(const void *token);
void tools_ignore_races(const void *memory, size_t size);

/* For Valgrind. */
void tools_mark_defined(const void *memory, size_t size);
void tools_block_allocated(const void *block, size_t size);
void tools_block_freed(const void *block);
/* The process is done with this memory, and no pointer in it is to save a block from being a leak.
 */
void tools_hide_pointers(const void *memory, size_t size);

#endif
