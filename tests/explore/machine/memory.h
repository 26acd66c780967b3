/*
 * Shared memory as x86-64 has it. An atomic store that is not sequentially consistent waits in its
 * thread's store buffer, where only that thread sees it, until a fence or a read-modify-write.
 * Plain stores take effect at once. Any access to freed memory fails the run.
 */
#ifndef EXPLORE_MEMORY_H
#define EXPLORE_MEMORY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum access {
    ACCESS_READ,
    ACCESS_WRITE
};

/* Each of these five may first switch to another thread. */

/* The caller makes the access itself, straight afterwards. */
void memory_before_plain(const volatile void *address, size_t size, enum access access);
uint64_t memory_load(const volatile void *address, size_t size);
void memory_store(volatile void *address, size_t size, uint64_t value, bool is_fenced);
/* Starts a read-modify-write, and gives the old value. memory_modify() may complete it. */
uint64_t memory_lock(volatile void *address, size_t size);
/* A store of up to two words, which the caller may still leave out. */
void memory_approach_store(volatile void *address, size_t size);

void memory_modify(volatile void *address, size_t size, uint64_t value);
void memory_complete_store(volatile void *address, size_t size, uint64_t first, uint64_t second);

/* Empties the store buffer of the running thread, or of every thread. */
void memory_fence(void);
void memory_fence_all(void);
/* The running thread is preempted: the schedule says which of its stores stay unseen. */
void memory_leave_thread(void);

/* Counts the atomic stores of each thread, so that one that polls can wait for the next. */
extern uint64_t memory_changes[];
/* The word as it will be once every buffer has drained. No step of the run. */
uint64_t memory_peek(const uint64_t *word);

/* To the search, both are writes. */
void memory_set_freed(const void *memory, size_t size, bool is_freed);
void memory_zero(void *memory, size_t size);

#endif
