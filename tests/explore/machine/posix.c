/* Mutexes, one key, and one background thread. */
#include "explore/machine/posix.h"

#include <errno.h>
#include <pthread.h>
#include <sys/syscall.h>

#include "explore/failure.h"
#include "explore/machine/image.h"
#include "explore/machine/memory.h"
#include "explore/machine/scheduler.h"

/* The code under test calls them by the names of libc. */
#pragma GCC diagnostic ignored "-Wmissing-prototypes"

/* All that a run changes. */
static struct {
    void (*destructor)(void *value);
    void *specific[THREADS];
    void *(*janitor)(void *arg);
    void *janitor_arg;
    unsigned janitor_rounds;
} state;

void posix_begin(void)
{
    journal_save_range(&state, sizeof state);
}

int model_mutex_trylock(pthread_mutex_t *mutex)
{
    if (memory_lock(mutex, WORD) != 0)
        return EBUSY;
    memory_modify(mutex, WORD, 1);
    return 0;
}

int model_mutex_lock(pthread_mutex_t *mutex)
{
    while (model_mutex_trylock(mutex) != 0)
        scheduler_block(mutex);
    return 0;
}

int model_mutex_unlock(pthread_mutex_t *mutex)
{
    memory_lock(mutex, WORD);
    memory_modify(mutex, WORD, 0);
    scheduler_wake(mutex);
    return 0;
}

int model_key_create(pthread_key_t *key, void (*destructor)(void *value))
{
    if (state.destructor)
        give_up("the machine has only one key for specific data");
    *key = 0;
    state.destructor = destructor;
    return 0;
}

int model_setspecific(pthread_key_t key, void *value)
{
    (void)key;
    state.specific[running_thread] = value;
    return 0;
}

void posix_exit_thread(void)
{
    void *value = state.specific[running_thread];

    state.specific[running_thread] = NULL;
    if (value)
        state.destructor(value);
}

int model_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*body)(void *arg),
                 void *arg)
{
    (void)attributes;
    if (state.janitor)
        give_up("the machine has only one background thread");
    *thread = JANITOR;
    state.janitor = body;
    state.janitor_arg = arg;
    return 0;
}

static void run_janitor(void)
{
    state.janitor(state.janitor_arg);
}

void posix_allow_janitor(unsigned rounds)
{
    state.janitor_rounds = rounds;
    if (scheduler_state(JANITOR) == THREAD_ABSENT)
        scheduler_start(JANITOR, run_janitor);
    scheduler_wake(&state.janitor_rounds);
}

void posix_await_janitor(void)
{
    posix_allow_janitor(1);
    if (running_thread == DIRECTOR)
        scheduler_settle();
    else
        scheduler_block(&state.janitor);
}

int model_cond_timedwait(pthread_cond_t *condition, pthread_mutex_t *mutex,
                         const struct timespec *deadline)
{
    (void)condition;
    (void)deadline;
    model_mutex_unlock(mutex);
    while (state.janitor_rounds == 0) {
        scheduler_wake(&state.janitor);
        scheduler_block(&state.janitor_rounds);
    }
    state.janitor_rounds--;
    model_mutex_lock(mutex);
    return ETIMEDOUT;
}

/* Only getrandom(2) comes this way. When it fails, a map's secret is made of time and addresses. */
long model_syscall(long number, ...)
{
    if (number != SYS_getrandom)
        give_up("the machine has no system call %ld", number);
    errno = ENOSYS;
    return -1;
}

int model_setname(pthread_t thread, const char *name)
{
    (void)thread;
    (void)name;
    return 0;
}

int model_atfork(void (*before)(void), void (*in_parent)(void), void (*in_child)(void))
{
    (void)before;
    (void)in_parent;
    (void)in_child;
    return 0;
}
