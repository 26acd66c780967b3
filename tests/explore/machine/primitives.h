/* What the code under test calls in place of assembly and of the sanitizers; see intercept.h. */
#ifndef EXPLORE_PRIMITIVES_H
#define EXPLORE_PRIMITIVES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* In place of thread-local storage: the scheduler swaps the content of this section. */
#define SWITCHED_WITH_THREAD __attribute__((section("thread_locals")))

bool model_pair_cas(uint64_t target[2], const uint64_t compare[2], const uint64_t set[2]);

bool model_thread_can_restart(void);
/* A store of 16 bytes is one of {value, stamp}. */
bool model_restartable_store(const _Atomic uint64_t *closed, uint64_t stamp, void *target,
                             size_t size, uint64_t value);

/* `memory` is the end of an object that the pool takes back. */
void model_object_freed(const void *memory, size_t size);
void model_memory_usable(const void *memory, size_t size);

const void *model_thread(void);

#endif
