/* Weak references to the sanitizers' interfaces, and Valgrind's client requests. */
#include "record/tools.h"

#include <string.h>

#include <stdint.h>

#if __has_include(<valgrind/memcheck.h>)
#include <valgrind/memcheck.h>
#define TELL_VALGRIND(request) request
#else
#define RUNNING_ON_VALGRIND 0
#define TELL_VALGRIND(request) ((void)0)
#endif

/* More than the checker uses. */
#define CHECKER_STACK_BYTES 32768

void asan_load(const void *address, size_t size) IF_PRESENT("__asan_loadN");
void asan_store(const void *address, size_t size) IF_PRESENT("__asan_storeN");
void lsan_ignore(const void *memory) IF_PRESENT("__lsan_ignore_object");
void lsan_check(void) IF_PRESENT("__lsan_do_leak_check");
int lsan_check_again(void) IF_PRESENT("__lsan_do_recoverable_leak_check");
void tsan_release(const void *token) IF_PRESENT("__tsan_release");
void tsan_acquire(const void *token) IF_PRESENT("__tsan_acquire");
void tsan_benign_race(const char *file, int line, const void *memory, size_t size,
                      const char *description) IF_PRESENT("AnnotateBenignRaceSized");

unsigned tools;

void tools_detect(void)
{
    tools = (asan_load && asan_store ? TOOL_ADDRESS : 0U) | (lsan_check ? TOOL_LEAK : 0U) |
            (tsan_release && tsan_acquire && tsan_benign_race && !BUILT_FOR_THREAD_SANITIZER
                 ? TOOL_THREAD
                 : 0U) |
            (RUNNING_ON_VALGRIND ? TOOL_VALGRIND : 0U);
}

void tools_check_access(const void *address, size_t size, bool writes)
{
    if (tools & TOOL_ADDRESS)
        (writes ? asan_store : asan_load)(address, size);
}

void tools_release(const void *token)
{
    if (tools & TOOL_THREAD)
        tsan_release(token);
}

void tools_acquire(const void *token)
{
    if (tools & TOOL_THREAD)
        tsan_acquire(token);
}

void tools_excuse_leak(const void *memory)
{
    if (lsan_ignore)
        lsan_ignore(memory);
}

static NOINLINE void wipe_stack(void)
{
    char below[CHECKER_STACK_BYTES];

    explicit_bzero(below, sizeof below);
}

bool tools_find_leaks(void)
{
    if (!lsan_check || !lsan_check_again)
        return false;
    wipe_stack();
    /* It does nothing if it has run already, and ends the process if it finds any. */
    lsan_check();
    return lsan_check_again() != 0;
}

void tools_ignore_races(const void *memory, size_t size)
{
    if (tools & TOOL_THREAD)
        tsan_benign_race(__FILE__, __LINE__, memory, size, "mvstm's own memory");
}

/* Without Valgrind's header the parameters are unused. */
#pragma GCC diagnostic ignored "-Wunused-parameter"

void tools_mark_defined(const void *memory, size_t size)
{
    TELL_VALGRIND((void)VALGRIND_MAKE_MEM_DEFINED(memory, size));
}

void tools_block_allocated(const void *block, size_t size)
{
    TELL_VALGRIND(VALGRIND_MALLOCLIKE_BLOCK(block, size, 0, true));
}

void tools_block_freed(const void *block)
{
    TELL_VALGRIND(VALGRIND_FREELIKE_BLOCK(block, 0));
}

void tools_hide_pointers(const void *memory, size_t size)
{
    TELL_VALGRIND((void)VALGRIND_MAKE_MEM_UNDEFINED(memory, size));
}
