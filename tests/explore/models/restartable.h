/* Stands in for the assembly of platform/restartable.h. machine/kernel.c has the sequence. */
#ifndef EXPLORE_RESTARTABLE_H
#define EXPLORE_RESTARTABLE_H

#include "explore/machine/primitives.h"

static inline bool thread_can_restart(void)
{
    return model_thread_can_restart();
}

static inline bool restartable_store_pair(struct gate gate, void *target, uint64_t value)
{
    return model_restartable_store(gate.closed, gate.stamp, target, 2 * sizeof value, value);
}

static inline bool restartable_store(struct gate gate, void *target, size_t size, uint64_t value)
{
    return model_restartable_store(gate.closed, gate.stamp, target, size, value);
}

static inline void restartable_end(void)
{
}

#endif
