/* Finds out whether the input shows roughly when each transaction committed. */
#ifndef CHECK_TOOL_HINT_H
#define CHECK_TOOL_HINT_H

#include "graph.h"

/* A guess at each transaction's time of commit that the reads bear out, or NULL. `earlier_guess`
 * may be NULL. Sets `is_rough` unless the input itself shows the times. The caller frees the
 * result. */
uint64_t *choose_hint(const struct graph *graph, const uint64_t *earlier_guess, bool *is_rough);

#endif
