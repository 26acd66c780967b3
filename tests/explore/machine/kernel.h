/* The kernel of the simulated machine: it implements platform/os.h and platform/heavy_fence.h. */
#ifndef EXPLORE_KERNEL_H
#define EXPLORE_KERNEL_H

#include "platform/heavy_fence.h"

struct kernel {
    enum fence_support fences;
    bool is_mixed;      /* the threads with even numbers have no restartable sequences */
    bool turns_hostile; /* it refuses the heavy fence once the scenario has been prepared */
};

void kernel_boot(const struct kernel *kernel);
void kernel_begin_run(void);

/* What poll(2) tells of an event's descriptor: at once, and with no timeout. */
bool kernel_is_readable(int fd);
void kernel_await_readable(int fd);

#endif
