/*
 * Cuts a violating history down to a part that violates by itself.
 *
 * A read goes with any write that could have explained it. So every part of a valid history is
 * valid, and a part that violates is a proof for the whole.
 */
#ifndef CHECK_TOOL_SHRINK_H
#define CHECK_TOOL_SHRINK_H

#include "solve.h"

/* `refutation` is that of the commit tests, or NULL if ValidSeq failed. Sets `is_minimal` if no
 * single operation can go. The caller frees the part. */
struct history shrink(const struct history *history, enum order order,
                      const struct solution *refutation, struct budget budget, bool *is_minimal);

#endif
