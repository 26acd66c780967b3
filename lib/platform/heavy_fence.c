/* The heavy fence, by membarrier(2). */
#include "platform/heavy_fence.h"

#include <linux/membarrier.h>

#include "platform/os.h"

/* Written once, before the first handle exists; 0 if the kernel has no such command. */
static int command;
/* Relaxed: only advice, as each heavy_fence() reports its own outcome. */
static _Atomic(enum fence_support) support;

static bool can_store_restartably(void)
{
#ifdef HAVE_RESTARTABLE_STORE
    /* glibc registers every thread or none. With AVX, an aligned 16-byte store is atomic. */
    __builtin_cpu_init();
    return __rseq_size != 0 && __builtin_cpu_supports("avx");
#else
    return false;
#endif
}

static bool adopt(int registration, int fence, enum fence_support gives)
{
    if (!os_membarrier(registration) || !os_membarrier(fence))
        return false;
    command = fence;
    atomic_store_explicit(&support, gives, memory_order_relaxed);
    return true;
}

void heavy_fence_init(void)
{
    if (can_store_restartably() && adopt(MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED_RSEQ,
                                         MEMBARRIER_CMD_PRIVATE_EXPEDITED_RSEQ, FENCE_AND_RESTARTS))
        return;
    adopt(MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED, MEMBARRIER_CMD_PRIVATE_EXPEDITED,
          FENCE_ORDERS);
}

enum fence_support heavy_fence_support(void)
{
    return atomic_load_explicit(&support, memory_order_relaxed);
}

bool heavy_fence(void)
{
    if (command != 0 && os_membarrier(command))
        return true;
    atomic_store_explicit(&support, FENCE_NONE, memory_order_relaxed);
    return false;
}
