/* The heavy fence, by membarrier(2). */
#include "platform/heavy_fence.h"

#include <linux/membarrier.h>

#include "platform/os.h"
#include "platform/restartable.h"

/* MEMBARRIER_CMD_PRIVATE_EXPEDITED_RSEQ and its registration, which older headers lack. */
#define RESTARTING_FENCE (1 << 7)
#define REGISTER_RESTARTING_FENCE (1 << 8)

_Atomic(enum fence_support) fence_support;

/* Written once, before the first handle exists; 0 if the kernel has no such command. */
static int command;

static enum fence_support restarts_on_this_processor(void)
{
#ifdef HAVE_RESTARTABLE_STORES
    if (__rseq_size == 0)
        return FENCE_NONE;
    /* Only these two makers promise that, with AVX, an aligned 16-byte store is atomic. */
    __builtin_cpu_init();
    return (__builtin_cpu_is("intel") || __builtin_cpu_is("amd")) && __builtin_cpu_supports("avx")
               ? FENCE_RESTARTS_PAIRS
               : FENCE_RESTARTS;
#else
    return FENCE_NONE;
#endif
}

static bool adopt(int registration, int fence, enum fence_support gives)
{
    if (gives == FENCE_NONE || !os_membarrier(registration) || !os_membarrier(fence))
        return false;
    command = fence;
    atomic_store_explicit(&fence_support, gives, memory_order_relaxed);
    return true;
}

void heavy_fence_prepare(void)
{
    os_membarrier(restarts_on_this_processor() != FENCE_NONE
                      ? REGISTER_RESTARTING_FENCE
                      : MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED);
}

void heavy_fence_init(void)
{
    static bool has_asked;

    if (has_asked)
        return;
    has_asked = true;
    if (!adopt(REGISTER_RESTARTING_FENCE, RESTARTING_FENCE, restarts_on_this_processor()))
        adopt(MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED, MEMBARRIER_CMD_PRIVATE_EXPEDITED,
              FENCE_ORDERS);
}

bool heavy_fence(void)
{
    if (command != 0 && os_membarrier(command))
        return true;
    atomic_store_explicit(&fence_support, FENCE_NONE, memory_order_relaxed);
    return false;
}
