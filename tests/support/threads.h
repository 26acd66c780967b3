/* Starting, joining and waiting for threads. A failure aborts the process, as in REQUIRE(). */
#ifndef TESTS_THREADS_H
#define TESTS_THREADS_H

#include <pthread.h>
#include <stddef.h>
#include <stdint.h>

#include "support/require.h"

/* Waiting longer than this for anything counts as a hang. */
#define HANG_SECONDS 120

/* A thread's job. `index` counts from 0 within its team. */
typedef void team_job(size_t index, void *arg);

struct team;

/* Starts `count` threads, which enter `job` together once all of them exist. */
struct team *team_start(size_t count, team_job *job, void *arg);

/* Waits for every thread, and frees the team. */
void team_join(struct team *team);

/* team_start(), then team_join(). */
void team_run(size_t count, team_job *job, void *arg);

pthread_t team_thread(const struct team *team, size_t index);

/* CLOCK_MONOTONIC. */
uint64_t monotonic_ns(void);

void sleep_us(uint64_t microseconds);

/* One pause of AWAIT(). Aborts once HANG_SECONDS have passed since `start`. */
void await_pause(uint64_t start, const char *file, int line, const char *text);

/* Polls until the condition holds. */
#define AWAIT(condition)                                                                           \
    for (uint64_t await_start = monotonic_ns(); !(condition);)                                     \
    await_pause(await_start, __FILE__, __LINE__, "timed out awaiting " #condition)

/* Ends the process by SIGALRM if it is still running after a generous time. Call it in main(). */
void guard_against_hangs(void);

#endif
