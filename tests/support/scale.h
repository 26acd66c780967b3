/* How much work a test does: a quick form, or a long one when MVSTM_SOAK=1. */
#ifndef TESTS_SCALE_H
#define TESTS_SCALE_H

#include <stdbool.h>
#include <stddef.h>

#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define IS_SANITIZED 1
#elif defined(__has_feature)
#define IS_SANITIZED (__has_feature(address_sanitizer) + __has_feature(thread_sanitizer) != 0)
#else
#define IS_SANITIZED 0
#endif

#ifdef MVSTM_CHECK
#define IS_CHECKED 1
#else
#define IS_CHECKED 0
#endif

/* True if MVSTM_EMULATED is set, as it is under qemu-user. */
bool is_emulated(void);

/* True under `make soak`. */
bool soaking(void);

/*
 * A number of rounds. `quick` is sized for a plain build, and is cut to an eighth under a sanitizer
 * or in checking mode. A soak multiplies the result by 50. Never 0.
 */
size_t scaled(size_t quick);

#endif
