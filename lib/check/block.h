/* What the checker knows of a block. */
#ifndef MVSTM_CHECK_BLOCK_H
#define MVSTM_CHECK_BLOCK_H

#include <stdbool.h>
#include <sys/queue.h>

#include "check/extent.h"

#define NO_STATE UINT64_MAX

struct block {
    struct extent extent;
    uint64_t identity;
    uint64_t birth;        /* the first state that can reach it; NO_STATE while it is private */
    uint64_t needed_until; /* once it is freed: a snapshot before this state may reach it */
    uint64_t death;        /* and one of this state or later must not; NO_STATE while it lives */
    uint32_t alloc_site;
    uint32_t free_site;
    uint32_t free_handle;
    bool announced; /* the library's own memory, which no transaction allocated */
    LIST_HEAD(, var) vars;
};

#endif
