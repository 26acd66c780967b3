/* How much work a test does: a quick form, or a long one when MVSTM_SOAK=1. */
#ifndef TESTS_SCALE_H
#define TESTS_SCALE_H

#include <stdbool.h>
#include <stddef.h>

/* True under `make soak`. */
bool soaking(void);

/*
 * A number of rounds. `quick` is sized for a plain build, and is cut to an eighth under a sanitizer
 * or in checking mode. A soak multiplies the result by 50. Never 0.
 */
size_t scaled(size_t quick);

#endif
