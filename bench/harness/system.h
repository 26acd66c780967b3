/* What the benchmark needs from the operating system. Each call succeeds or ends the process. */
#ifndef BENCH_SYSTEM_H
#define BENCH_SYSTEM_H

#include <pthread.h>
#include <stddef.h>
#include <stdint.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define ALWAYS_INLINE inline __attribute__((always_inline))
#define UNUSED __attribute__((unused))

/* Two cache lines, because processors fetch them in pairs. */
#define LINE_PAIR 128
#define NS_PER_SECOND 1e9
#define MICROSECOND 1e3 /* in nanoseconds */
#define PERCENT 0.01
#define MILLION 1e6
#define MIB (1024.0 * 1024.0)

enum exit_status {
    EXIT_VERIFIED = 0,
    EXIT_WRONG_RESULT = 1,
    EXIT_USAGE = 2,
    EXIT_CANNOT_RUN = 3,
};

/* Prints the message after the program's name, and exits. Any thread may call it. */
_Noreturn void die(enum exit_status status, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* Zeroed, resident and aligned to LINE_PAIR. Release it with free(). */
void *allocate(size_t count, size_t size);

uint64_t now_ns(void);
void sleep_ns(uint64_t duration);

/* How many processors this process may use. */
unsigned cpu_count(void);

/* Starts a thread pinned to processor number `index`, modulo cpu_count(), of those. */
pthread_t start_pinned(unsigned index, void *(*function)(void *), void *arg);

uint64_t resident_bytes(void);
uint64_t peak_resident_bytes(void);

/*
 * Runs `job` in a child process, so that it starts from clean libraries and has a peak memory of
 * its own, and copies back the `size` bytes at `data`. A child that fails ends this process too.
 */
void run_isolated(void (*job)(void *data), void *data, size_t size);

/* Sorts the values. */
double median(double *values, size_t count);

static inline void cpu_relax(void)
{
#if defined(__x86_64__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("yield");
#endif
}

#endif
