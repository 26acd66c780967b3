/* The life of the janitor's thread. */
#include "runtime/janitor.h"

#include <pthread.h>
#include <signal.h>

#include "blocks/retire.h"
#include "runtime/round.h"

#define BUSY_INTERVAL_NS (20 * NS_PER_MS)
#define IDLE_INTERVAL_NS (250 * NS_PER_MS)

#ifdef MVSTM_CHECK
#define LIBRARY_THREADS 2
#else
#define LIBRARY_THREADS 1
#endif

enum thread_state {
    NOT_STARTED,
    REFUSED, /* by the system */
    RUNNING,
    ENDED
};

/* Held for the whole of a round. Taken before state_lock. */
static pthread_mutex_t round_lock = PTHREAD_MUTEX_INITIALIZER;

/* Guards the six below it. */
static pthread_mutex_t state_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t state_changed = PTHREAD_COND_INITIALIZER; /* start() gives it its clock */
static pthread_t thread;
static enum thread_state thread_state;
static bool is_needed;
static bool owes_round; /* a handle has come or gone since the last round began */
static bool is_unloading;

/* Relaxed: it only says that the thread has got as far as its own code. */
static _Atomic bool has_started;

bool janitor_is_running(void)
{
    return atomic_load_explicit(&has_started, memory_order_relaxed);
}

/* False when the thread is to end. `is_alone` says whether no handle is left. */
static bool await_next_round(uint64_t interval, bool was_busy, bool *is_alone)
{
    const struct timespec deadline = timespec_of(os_now_ns() + interval);

    /* Neither a handle that was never freed, nor work that waits for one, may keep alive a process
     * whose own threads are gone. */
    const bool is_abandoned = os_is_down_to(LIBRARY_THREADS);

    pthread_mutex_lock(&state_lock);
    if (!is_unloading && !is_abandoned && (is_needed || was_busy || owes_round))
        pthread_cond_timedwait(&state_changed, &state_lock, &deadline);
    else
        thread_state = ENDED;
    owes_round = false;
    *is_alone = !is_needed;
    const bool goes_on = thread_state == RUNNING;
    pthread_mutex_unlock(&state_lock);
    return goes_on;
}

static void *run(void *unused)
{
    uint64_t interval = BUSY_INTERVAL_NS;
    bool was_busy = true;
    bool is_alone = false;

    (void)unused;
    pthread_setname_np(pthread_self(), "mvstm-janitor");
    atomic_store_explicit(&has_started, true, memory_order_relaxed);
    while (await_next_round(interval, was_busy, &is_alone)) {
        pthread_mutex_lock(&round_lock);
        was_busy = round_run(is_alone);
        pthread_mutex_unlock(&round_lock);
        retire_run_due();
        interval = was_busy ? BUSY_INTERVAL_NS : 2 * interval;
        if (interval > IDLE_INTERVAL_NS)
            interval = IDLE_INTERVAL_NS;
    }
    return NULL;
}

static void join(pthread_t ended)
{
    int cancel_state;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    pthread_join(ended, NULL);
    pthread_setcancelstate(cancel_state, &cancel_state);
}

/* Lets the thread finish starting or ending, during which it may hold locks of the C runtime. */
static void settle(void)
{
    while (thread_state == RUNNING && !atomic_load_explicit(&has_started, memory_order_relaxed))
        os_pause_ns(NS_PER_MS / 10);
    if (thread_state == ENDED && !is_unloading && !pthread_equal(thread, pthread_self())) {
        join(thread);
        thread_state = NOT_STARTED;
    }
}

/* If the thread cannot be made, the next handle to come or go tries again. */
static void start(void)
{
    sigset_t all;
    sigset_t callers;

    settle();
    pthread_condattr_t monotonic;
    pthread_condattr_init(&monotonic);
    pthread_condattr_setclock(&monotonic, CLOCK_MONOTONIC);
    pthread_cond_init(&state_changed, &monotonic);
    atomic_store_explicit(&has_started, false, memory_order_relaxed);
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &callers);
    thread_state = pthread_create(&thread, NULL, run, NULL) == 0 ? RUNNING : REFUSED;
    pthread_sigmask(SIG_SETMASK, &callers, NULL);
}

void janitor_set_needed(bool needed)
{
    pthread_mutex_lock(&state_lock);
    is_needed = needed;
    owes_round = true;
    if ((needed ? thread_state != RUNNING : thread_state == REFUSED) && !is_unloading)
        start();
    pthread_mutex_unlock(&state_lock);
}

void janitor_before_fork(void)
{
    pthread_mutex_lock(&round_lock);
    pthread_mutex_lock(&state_lock);
    settle();
}

void janitor_after_fork(bool in_child)
{
    if (in_child) {
        thread_state = NOT_STARTED;
        atomic_store_explicit(&has_started, false, memory_order_relaxed);
        pthread_cond_init(&state_changed, NULL);
    }
    pthread_mutex_unlock(&state_lock);
    pthread_mutex_unlock(&round_lock);
}

/* At exit, or when a plug-in that holds the static library is unloaded. */
__attribute__((destructor)) static void stop(void)
{
    pthread_mutex_lock(&state_lock);
    /* The janitor runs this itself if it is the last thread of the process. */
    const bool must_join = (thread_state == RUNNING || thread_state == ENDED) &&
                           !pthread_equal(thread, pthread_self());
    is_unloading = true;
    pthread_cond_signal(&state_changed);
    pthread_mutex_unlock(&state_lock);
    if (must_join)
        join(thread);
}
