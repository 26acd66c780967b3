/* The kernel of the simulated machine: it implements platform/os.h and platform/heavy_fence.h. */
#ifndef EXPLORE_KERNEL_H
#define EXPLORE_KERNEL_H

#include "platform/heavy_fence.h"

struct kernel {
    const char *name;
    enum fence_support fences;
    bool turns_hostile; /* it refuses the heavy fence once the scenario has been prepared */
};

void kernel_boot(const struct kernel *kernel);
void kernel_begin_run(void);

#endif
