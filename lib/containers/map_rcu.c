/* Registering with liburcu, and grace periods. Each is awaited by a thread of its own. */
#include "containers/map_rcu.h"

#include <dlfcn.h>
#include <linux/membarrier.h>
#include <pthread.h>
#include <stdatomic.h>
#include <sys/stat.h>
#if __has_include(<sys/single_threaded.h>)
#include <sys/single_threaded.h>
#endif

#include "platform/os.h"

/* More than liburcu maps at once for its table of threads. */
#define REGISTRY_HEADROOM (16 * GRANULE)
/* The host can hold a grace period up for ever, so a fork or an exit waits only this long. */
#define PATIENCE_NS (200 * NS_PER_MS)

_Thread_local bool grace_thread_is_registered;
uint64_t grace_token;

/* Sequentially consistent: a thread sets or sees it before it goes on without a section. So if the
 * janitor finds it clear, any such thread will see all that the janitor has unlinked by then. */
static _Atomic bool is_abandoned;
/* Written at load time. */
static bool had_membarrier;

/* Guards the three below it. The janitor only ever tries it. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_t waiter;
static bool has_waiter;
static bool fork_is_threaded;
/* Grace periods begun. Relaxed: only the janitor writes it, under the lock. */
static _Atomic uint64_t begun;

static void abandon(void)
{
    atomic_store_explicit(&is_abandoned, true, memory_order_seq_cst);
}

bool grace_is_abandoned(void)
{
    return atomic_load_explicit(&is_abandoned, memory_order_seq_cst);
}

bool grace_register_thread(void)
{
    if (grace_is_abandoned())
        return false;
    /* liburcu aborts if it cannot map memory, so see first that it can. */
    void *headroom = os_map(REGISTRY_HEADROOM);
    if (!headroom) {
        abandon();
        return false;
    }
    os_unmap(headroom, REGISTRY_HEADROOM);
    urcu_bp_register_thread();
    grace_thread_is_registered = true;
    return true;
}

static bool has_membarrier(void)
{
    return os_membarrier(MEMBARRIER_CMD_PRIVATE_EXPEDITED);
}

/* It inherits the janitor's signal mask, which blocks everything. */
static void *await_grace_period(void *unused)
{
    pthread_setname_np(pthread_self(), "mvstm-rcu");
    /* liburcu aborts if the kernel refuses what it allowed at load time. */
    if (had_membarrier && !has_membarrier())
        abandon();
    else
        urcu_bp_synchronize_rcu();
    MARK_ACQUIRE(&grace_token);
    return unused;
}

static uint64_t periods_begun(void)
{
    return atomic_load_explicit(&begun, memory_order_relaxed);
}

uint64_t grace_ticket(void)
{
    return periods_begun() + 1;
}

bool grace_is_due(uint64_t ticket)
{
    if (pthread_mutex_trylock(&lock) != 0)
        return false;
    if (has_waiter && pthread_tryjoin_np(waiter, NULL) == 0)
        has_waiter = false;

    const bool is_due = periods_begun() - has_waiter >= ticket;
    if (!is_due && !has_waiter && !grace_is_abandoned()) {
        has_waiter = pthread_create(&waiter, NULL, await_grace_period, NULL) == 0;
        atomic_store_explicit(&begun, periods_begun() + has_waiter, memory_order_relaxed);
    }
    pthread_mutex_unlock(&lock);
    return is_due && !grace_is_abandoned();
}

/* Takes the lock, and gives the waiter time to let go of liburcu's. */
static void pause_grace_periods(void)
{
    pthread_mutex_lock(&lock);
    const uint64_t give_up_at = os_now_ns() + PATIENCE_NS;
    while (has_waiter && os_now_ns() < give_up_at) {
        /* The waiter runs the destructors itself if it is the last thread of the process. */
        if (pthread_equal(waiter, pthread_self()) || pthread_tryjoin_np(waiter, NULL) == 0)
            has_waiter = false;
        else
            os_pause_ns(NS_PER_MS);
    }
}

static bool is_single_threaded(void)
{
#if __has_include(<sys/single_threaded.h>)
    return __libc_single_threaded;
#else /* before glibc 2.32; the folder has a link for each thread, and two more */
    struct stat tasks;
    return stat("/proc/self/task", &tasks) == 0 && tasks.st_nlink == 3;
#endif
}

static void before_fork(void)
{
    pause_grace_periods();
    fork_is_threaded = !is_single_threaded();
}

static void after_fork_in_parent(void)
{
    pthread_mutex_unlock(&lock);
}

/* A thread that has vanished may be inside a section, or hold one of liburcu's locks. */
static void after_fork_in_child(void)
{
    if (fork_is_threaded)
        abandon();
    has_waiter = false;
    pthread_mutex_unlock(&lock);
}

/* A registered thread calls into liburcu when it exits, which may be after a plug-in that holds the
 * static library has been unloaded. */
static void keep_liburcu_loaded(void)
{
    /* By name, or every static link would draw glibc's warning about dlopen(). */
    void *(*const open_library)(const char *, int) =
        (void *(*)(const char *, int))dlsym(RTLD_DEFAULT, "dlopen");
    Dl_info library;

    if (open_library && dladdr(&urcu_bp_flavor, &library) != 0)
        open_library(library.dli_fname, RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE);
}

/* Registering now has liburcu map its first table of threads while memory is plentiful. */
__attribute__((constructor)) static void on_load(void)
{
    if (pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child) != 0)
        abandon();
    keep_liburcu_loaded();
    grace_register_thread();
    had_membarrier = has_membarrier();
}

__attribute__((destructor)) static void on_unload(void)
{
    abandon();
    pause_grace_periods();
    pthread_mutex_unlock(&lock);
}
