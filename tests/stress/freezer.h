/* Holds threads still, wherever they are, in a signal's handler. */
#ifndef TESTS_FREEZER_H
#define TESTS_FREEZER_H

#include <errno.h>
#include <signal.h>
#include <unistd.h>

#include "support/threads.h"

#define FREEZER_PLACES 2

/* Threads that are frozen together each set a place of their own. */
static _Thread_local size_t freezer_place;
static int frozen_pipe[2];
static int thaw_pipes[FREEZER_PLACES][2];

static inline void send_byte(const int *pipe_ends)
{
    REQUIRE(write(pipe_ends[1], "", 1) == 1);
}

static inline void await_byte(const int *pipe_ends)
{
    char byte;
    REQUIRE(read(pipe_ends[0], &byte, 1) == 1);
}

static inline void stay_frozen(int signal_number)
{
    const int saved_errno = errno;

    (void)signal_number;
    send_byte(frozen_pipe);
    await_byte(thaw_pipes[freezer_place]);
    errno = saved_errno;
}

static inline void freezer_init(void)
{
    const struct sigaction action = {.sa_handler = stay_frozen, .sa_flags = SA_RESTART};

    REQUIRE(pipe(frozen_pipe) == 0);
    for (size_t i = 0; i < FREEZER_PLACES; i++)
        REQUIRE(pipe(thaw_pipes[i]) == 0);
    REQUIRE(sigaction(SIGUSR1, &action, NULL) == 0);
}

static inline void await_frozen(void)
{
    await_byte(frozen_pipe);
}

/* Returns once the thread stands still. */
static inline void freeze(pthread_t thread)
{
    REQUIRE(pthread_kill(thread, SIGUSR1) == 0);
    await_frozen();
}

static inline void thaw(size_t place)
{
    send_byte(thaw_pipes[place]);
}

#endif
