/* The count of bytes that the library holds, and the user's limit on it. */
#ifndef MVSTM_BUDGET_H
#define MVSTM_BUDGET_H

#include <stdbool.h>
#include <stddef.h>

enum demand {
    WITHIN_LIMIT, /* for a writer */
    BEYOND_LIMIT  /* for a reader, a handle, or a step that releases more than it takes */
};

/* False, and nothing is charged, if the limit forbids it. */
bool budget_charge(size_t bytes, enum demand demand);
void budget_refund(size_t bytes);
size_t budget_used(void);
bool budget_is_exceeded(void);

#endif
