/* Starting, joining and waiting for threads. */
#include "support/threads.h"

#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "support/scale.h"

#define NS_PER_SECOND UINT64_C(1000000000)

enum {
    NS_PER_US = 1000,
    POLL_US = 50,
    STACK_BYTES = 1 << 20,
    QUICK_RUN_SECONDS = 4 * HANG_SECONDS,
    SOAK_RUN_SECONDS = 60 * HANG_SECONDS,
};

struct member {
    struct team *team;
    pthread_t thread;
};

struct team {
    team_job *job;
    void *arg;
    pthread_barrier_t gate;
    size_t count;
    struct member members[];
};

static void *run_member(void *arg)
{
    const struct member *member = arg;
    struct team *team = member->team;

    pthread_barrier_wait(&team->gate);
    team->job((size_t)(member - team->members), team->arg);
    return NULL;
}

struct team *team_start(size_t count, team_job *job, void *arg)
{
    struct team *team = malloc(sizeof *team + count * sizeof team->members[0]);
    pthread_attr_t attributes;

    REQUIRE(team != NULL);
    team->job = job;
    team->arg = arg;
    team->count = count;
    REQUIRE(pthread_barrier_init(&team->gate, NULL, (unsigned)count) == 0);
    REQUIRE(pthread_attr_init(&attributes) == 0);
    REQUIRE(pthread_attr_setstacksize(&attributes, STACK_BYTES) == 0);
    for (size_t i = 0; i < count; i++) {
        struct member *member = &team->members[i];

        member->team = team;
        REQUIRE(pthread_create(&member->thread, &attributes, run_member, member) == 0);
    }
    pthread_attr_destroy(&attributes);
    return team;
}

void team_join(struct team *team)
{
    for (size_t i = 0; i < team->count; i++)
        REQUIRE(pthread_join(team->members[i].thread, NULL) == 0);
    pthread_barrier_destroy(&team->gate);
    free(team);
}

void team_run(size_t count, team_job *job, void *arg)
{
    team_join(team_start(count, job, arg));
}

pthread_t team_thread(const struct team *team, size_t index)
{
    return team->members[index].thread;
}

uint64_t monotonic_ns(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * NS_PER_SECOND + (uint64_t)now.tv_nsec;
}

void sleep_us(uint64_t microseconds)
{
    uint64_t ns = microseconds * NS_PER_US;
    struct timespec left = {(time_t)(ns / NS_PER_SECOND), (long)(ns % NS_PER_SECOND)};

    while (nanosleep(&left, &left) != 0)
        continue;
}

void await_pause(uint64_t start, const char *file, int line, const char *text)
{
    if (monotonic_ns() - start > HANG_SECONDS * NS_PER_SECOND)
        require_failed(file, line, text);
    sleep_us(POLL_US);
}

void guard_against_hangs(void)
{
    alarm(soaking() ? SOAK_RUN_SECONDS : QUICK_RUN_SECONDS);
}
