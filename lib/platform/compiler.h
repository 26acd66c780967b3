/* Hints to the compiler and to the sanitizers. */
#ifndef MVSTM_COMPILER_H
#define MVSTM_COMPILER_H

#define likely(condition) __builtin_expect(!!(condition), 1)
#define unlikely(condition) __builtin_expect(!!(condition), 0)
#define ALWAYS_INLINE inline __attribute__((always_inline))
#define NOINLINE __attribute__((noinline))
#define HIDDEN __attribute__((visibility("hidden")))
/* For a function of a sanitizer, which is NULL unless the program has that. It is declared under
 * another name, as compilers differ on the types of the real ones. */
#define IF_PRESENT(name) __asm__(name) __attribute__((weak, visibility("default")))

#define CACHE_LINE 64
/* Processors fetch lines in pairs, so data that must not be shared is kept this far apart. */
#define CACHE_PAIR 128

#ifndef __has_feature
#define __has_feature(feature) 0
#endif

#if defined(__SANITIZE_ADDRESS__) || __has_feature(address_sanitizer)
#include <sanitizer/asan_interface.h>
#define BUILT_FOR_ADDRESS_SANITIZER 1
#define MARK_UNUSABLE(memory, size) __asan_poison_memory_region(memory, size)
#define MARK_USABLE(memory, size) __asan_unpoison_memory_region(memory, size)
/* Cancellation unwinds the stack unseen, and would leave its frames marked. */
#define MARK_MAY_UNWIND() __asan_handle_no_return()
#define IS_INSTRUMENTED
#else
#define BUILT_FOR_ADDRESS_SANITIZER 0
#define MARK_UNUSABLE(memory, size) ((void)(memory), (void)(size))
#define MARK_USABLE(memory, size) ((void)(memory), (void)(size))
#define MARK_MAY_UNWIND() ((void)0)
#endif

/* ThreadSanitizer does not see inline assembly; these tell it what such code orders. */
#if defined(__SANITIZE_THREAD__) || __has_feature(thread_sanitizer)
#include <sanitizer/tsan_interface.h>
#define BUILT_FOR_THREAD_SANITIZER 1
#define MARK_RELEASE(address) __tsan_release(address)
#define MARK_ACQUIRE(address) __tsan_acquire(address)
#define IS_INSTRUMENTED
#else
#define BUILT_FOR_THREAD_SANITIZER 0
#define MARK_RELEASE(address) ((void)(address))
#define MARK_ACQUIRE(address) ((void)(address))
#endif

#endif
