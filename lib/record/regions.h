/* Where an address lies: in static data, or on the stack that the caller is running on. */
#ifndef MVSTM_RECORD_REGIONS_H
#define MVSTM_RECORD_REGIONS_H

#include <stdbool.h>
#include <stdint.h>

#include "platform/compiler.h"

#define CURRENT_FRAME ((uintptr_t)__builtin_frame_address(0))

struct region {
    uintptr_t start;
    uintptr_t size;
};

/* The image of the main program. */
extern HIDDEN struct region program_region;
/* The stack that this thread was born with. Its start is 0 until it has been looked up. */
extern HIDDEN __thread struct region thread_region;

static inline bool region_holds(struct region region, uintptr_t address)
{
    return address - region.start < region.size;
}

void regions_find_program(void);
void regions_find_stack(void);

static inline struct region thread_stack(void)
{
    if (unlikely(thread_region.start == 0))
        regions_find_stack();
    return thread_region;
}

/* Whether the frame is of a function that has called this one, and not of another fiber. */
bool frame_is_callers(uintptr_t frame);

#endif
