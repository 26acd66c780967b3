/* The checker's thread, and what happens at load, fork and exit. */
#include "record/monitor.h"

#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>

#include "platform/os.h"
#include "record/judge.h"
#include "record/texts.h"
#include "record/tools.h"
#include "record/wait.h"

enum {
    BUSY_ROUND = 1024, /* after fewer events it naps, and stays off the producers' cache lines */
    LINGER_NS = 50000, /* about as long as it takes to wake a thread */
    LONGEST_NAP_MS = 32,
    IDLE_LIFE_MS = 250,
    USAGE_STATUS = 2,
    ERROR_SIZE = 512
};

/* ThreadSanitizer lets the child of a threaded process make no thread. */
#if BUILT_FOR_THREAD_SANITIZER
#define STATE_IN_CHILD MONITOR_THREADLESS
#else
#define STATE_IN_CHILD MONITOR_ABSENT
#endif

_Alignas(CACHE_PAIR) _Atomic enum monitor_state monitor_state;
pthread_mutex_t monitor_shared_lock = PTHREAD_MUTEX_INITIALIZER;

static pthread_once_t once = PTHREAD_ONCE_INIT;
static struct options options;
static cpu_set_t processors; /* those that the process began with */
static _Alignas(CACHE_PAIR) _Atomic uint32_t napping;

/* Guards the two below, and every change of monitor_state. */
static pthread_mutex_t thread_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_t thread;
static bool joinable;

void monitor_wake(void)
{
    if (atomic_load(&napping) && atomic_exchange(&napping, 0))
        wait_wake(&napping);
}

/* Either a producer sees that the thread is gone, or the thread sees its ticket. Pairs with
 * monitor_notify(). */
static bool retire(void)
{
    const uint64_t tickets = atomic_load(&channels.tickets);
    bool retires = false;

    if (!judge_is_idle())
        return false;
    pthread_mutex_lock(&thread_lock);
    if (atomic_load(&monitor_state) == MONITOR_RUNNING) {
        atomic_store(&monitor_state, MONITOR_ABSENT);
        retires = atomic_load(&channels.tickets) == tickets;
        if (!retires)
            atomic_store(&monitor_state, MONITOR_RUNNING);
    }
    pthread_mutex_unlock(&thread_lock);
    return retires;
}

/* A producer that kept the checker busy a moment ago would fill its ring before a nap could end. */
static void linger(void)
{
    const uint64_t start = wait_clock_ns();

    while (wait_clock_ns() - start < LINGER_NS)
        sched_yield();
}

static void *run(void *unused)
{
    unsigned idle_ms = 0;
    bool was_busy = false;

    pthread_setname_np(pthread_self(), "mvstm-check");
    while (atomic_load(&monitor_state) != MONITOR_CLOSED) {
        const size_t count = judge_round();
        if (count > 0)
            idle_ms = 0;

        const bool is_busy = count >= BUSY_ROUND || count >= options.ring / 4;
        const bool lingers = was_busy && !is_busy;
        was_busy = is_busy;
        if (lingers)
            linger();
        if (is_busy || lingers)
            continue;
        if (idle_ms >= IDLE_LIFE_MS && retire())
            break;

        const unsigned nap_ms = idle_ms / 4 < LONGEST_NAP_MS ? idle_ms / 4 + 1 : LONGEST_NAP_MS;
        atomic_store(&napping, 1);
        wait_while(&napping, 1, nap_ms);
        if (atomic_exchange(&napping, 0) && idle_ms < IDLE_LIFE_MS)
            idle_ms += nap_ms;
    }
    return unused;
}

/* pthread_join() is a cancellation point, which no hook may be. */
static void join(pthread_t finished)
{
    int cancel_state;

    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    pthread_join(finished, NULL);
    pthread_setcancelstate(cancel_state, NULL);
}

static bool create_thread(void)
{
    sigset_t all;
    sigset_t before;

    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    joinable = pthread_create(&thread, NULL, run, NULL) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    /* It would inherit the core of a pinned producer, and take turns with it there. */
    if (joinable && CPU_COUNT(&processors) > 0)
        pthread_setaffinity_np(thread, sizeof processors, &processors);
    return joinable;
}

void monitor_start_thread(void)
{
    KEEP_ERRNO;

    pthread_mutex_lock(&thread_lock);
    if (atomic_load(&monitor_state) == MONITOR_ABSENT) {
        /* When it was the last thread, the one that retired runs the exit handlers itself. */
        const bool is_self = joinable && pthread_equal(thread, pthread_self());
        if (joinable && !is_self)
            join(thread);
        atomic_store(&monitor_state,
                     !is_self && create_thread() ? MONITOR_RUNNING : MONITOR_THREADLESS);
    }
    pthread_mutex_unlock(&thread_lock);
}

struct event *monitor_make_room(struct channel *channel, bool may_drop)
{
    struct event *event;

    while (!(event = channel_reserve(channel))) {
        const enum monitor_state state = atomic_load(&monitor_state);
        if (state == MONITOR_CLOSED)
            return NULL;
        monitor_wake();
        /* A handler that breaks its rule, and runs a transaction, would wait for itself. */
        if ((may_drop && options.full == FULL_DROP) || judge_is_this_thread()) {
            /* Sequentially consistent: pairs with notice_drops(). */
            atomic_fetch_add(&channels.dropped, 1);
            return NULL;
        }
        if (state == MONITOR_RUNNING || judge_round() == 0)
            channel_wait_for_room(channel);
    }
    return event;
}

/* The holder of a lock may be waiting for the checker, so the checker's comes last. */
static void before_fork(void)
{
    pthread_mutex_lock(&monitor_shared_lock);
    pthread_mutex_lock(&thread_lock);
    judge_before_fork();
}

static void release_after_fork(void)
{
    pthread_mutex_unlock(&thread_lock);
    pthread_mutex_unlock(&monitor_shared_lock);
}

static void after_fork_in_parent(void)
{
    judge_after_fork_in_parent();
    release_after_fork();
}

static void after_fork_in_child(void)
{
    judge_after_fork_in_child();
    sites_forget();
    texts_forget();
    joinable = false;
    if (atomic_load(&monitor_state) != MONITOR_CLOSED)
        atomic_store(&monitor_state, STATE_IN_CHILD);
    release_after_fork();
}

static void start(void)
{
    char error[ERROR_SIZE];

    /* Going on would let a misspelt option pass for one that had been obeyed. */
    if (!options_parse(&options, secure_getenv("MVSTM_CHECK"), error, sizeof error)) {
        dprintf(STDERR_FILENO, "mvstm: error: MVSTM_CHECK: %s\n", error);
        _exit(USAGE_STATUS);
    }
    sched_getaffinity(0, sizeof processors, &processors);
    regions_find_program();
    tools_detect();
    judge_start(&options);
    pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child);
}

const struct options *monitor_options(void)
{
    pthread_once(&once, start);
    return &options;
}

/* Early, so that these fork handlers are the innermost: the engine's record events. */
__attribute__((constructor(101))) static void load(void)
{
    monitor_options();
}

static void stop_thread(void)
{
    pthread_mutex_lock(&thread_lock);
    atomic_store(&monitor_state, MONITOR_CLOSED);

    const bool joins = joinable && !pthread_equal(thread, pthread_self());
    joinable = false;
    pthread_mutex_unlock(&thread_lock);
    monitor_wake();
    if (joins)
        join(thread);
}

/* Late, so that the program's own exit handlers and destructors are checked too. Other threads may
 * still be recording, so the channels stay. */
__attribute__((destructor(102))) static void unload(void)
{
    bool fails = judge_finish();

    if (!judge_is_this_thread()) {
        stop_thread();
        pthread_mutex_lock(&monitor_shared_lock);
        sites_forget();
        texts_forget();
        pthread_mutex_unlock(&monitor_shared_lock);
        fails = fails || tools_find_leaks();
    }
    if (fails) {
        fflush(NULL);
        _exit((int)options.exitcode);
    }
}
