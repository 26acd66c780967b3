/*
 * The system calls that the engine makes. None takes a lock in user space, none changes errno,
 * and only os_futex_wait() is a cancellation point.
 */
#ifndef MVSTM_OS_H
#define MVSTM_OS_H

#include <errno.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <time.h>

#define NS_PER_US UINT64_C(1000)
#define NS_PER_MS UINT64_C(1000000)
#define NS_PER_S UINT64_C(1000000000)

static inline void restore_errno(const int *saved)
{
    errno = *saved;
}

/* At the end of the enclosing block, errno is as it was here. */
#define KEEP_ERRNO const int saved_errno __attribute__((cleanup(restore_errno), unused)) = errno

/* Memory is mapped in multiples of this, and aligned to it. No page is larger. */
#define GRANULE_BITS 16
#define GRANULE ((size_t)1 << GRANULE_BITS)

/* Zeroed memory, or NULL. */
void *os_map(size_t size);
/* For a mapping that is going to be filled. */
void os_advise_dense(void *memory, size_t size);
void os_unmap(void *memory, size_t size);
/* Gives the pages back. The memory stays readable, and its content is unspecified. */
void os_discard(void *memory, size_t size);

/* For a mapping of which little may be used. Under mlockall(), all of a new one has pages. */
static inline void *os_map_sparse(size_t size)
{
    void *memory = os_map(size);

    if (memory)
        os_discard(memory, size);
    return memory;
}

/* In place of a time, a stamp or a sequence: none, and later than any. */
#define NEVER UINT64_MAX

static inline uint64_t earlier(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static inline uint64_t later(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

/* Sequentially consistent, both. Their callers say what they pair with. */
static inline void raise_to(_Atomic uint64_t *word, uint64_t least)
{
    for (uint64_t seen = atomic_load(word);
         seen < least && !atomic_compare_exchange_weak(word, &seen, least);)
        continue;
}

static inline void lower_to(_Atomic uint64_t *word, uint64_t most)
{
    for (uint64_t seen = atomic_load(word);
         seen > most && !atomic_compare_exchange_weak(word, &seen, most);)
        continue;
}

static inline struct timespec timespec_of(uint64_t ns)
{
    return (struct timespec){(time_t)(ns / NS_PER_S), (long)(ns % NS_PER_S)};
}

/* CLOCK_MONOTONIC. */
uint64_t os_now_ns(void);
/* Spins if the time is too short to be worth leaving the processor. */
void os_pause_ns(uint64_t duration);

/* Sleeps while *word is `expected`, at most until os_now_ns() is `deadline`. May return early. */
void os_futex_wait(const _Atomic uint32_t *word, uint32_t expected, uint64_t deadline);
void os_futex_wake(const _Atomic uint32_t *word);

/* An eventfd that does not block; -1 if none can be had. */
int os_event_open(void);
void os_event_signal(int fd);
void os_event_clear(int fd);
/* In the child of a fork: puts an event of its own behind the same number. */
void os_event_reopen(int fd);
void os_event_close(int fd);

bool os_membarrier(int command);

/* Has the main thread exited, leaving no more than `threads` others? False if that is unknown. */
bool os_is_down_to(unsigned threads);

/* Differs between any two threads that are alive at once. */
static inline const void *os_thread(void)
{
#ifdef __x86_64__ /* where older compilers lack the builtin */
    const void *thread;
    __asm__("mov %%fs:0, %0" : "=r"(thread));
    return thread;
#else
    return __builtin_thread_pointer();
#endif
}

#endif
