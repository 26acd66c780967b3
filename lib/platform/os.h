/*
 * The system calls that the engine makes. None takes a lock in user space, none changes errno,
 * and only os_futex_wait() is a cancellation point.
 */
#ifndef MVSTM_OS_H
#define MVSTM_OS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <time.h>

#define NS_PER_US UINT64_C(1000)
#define NS_PER_MS UINT64_C(1000000)
#define NS_PER_S UINT64_C(1000000000)

/* Memory is mapped in multiples of this, and aligned to it. No page is larger. */
#define GRANULE_BITS 16
#define GRANULE ((size_t)1 << GRANULE_BITS)

/* Zeroed memory, or NULL. */
void *os_map(size_t size);
void os_unmap(void *memory, size_t size);
/* Gives the pages back. The memory stays readable, and its content is unspecified. */
void os_discard(void *memory, size_t size);

/* CLOCK_MONOTONIC. */
uint64_t os_now_ns(void);
/* Spins if the time is too short to be worth leaving the processor. */
void os_pause_ns(uint64_t duration);

/* Sleeps while *word is `expected`, at most until the CLOCK_MONOTONIC `deadline` if not NULL. */
void os_futex_wait(const uint32_t *word, uint32_t expected, const struct timespec *deadline);
void os_futex_wake(const uint32_t *word);

bool os_membarrier(int command);

/* Has the main thread exited, leaving no more than `threads` others? False if that is unknown. */
bool os_is_down_to(unsigned threads);

/* Differs between any two threads that are alive at once. */
static inline const void *os_thread(void)
{
    return __builtin_thread_pointer();
}

#endif
