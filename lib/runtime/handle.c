/* The life of a handle, through its thread's exit and through fork. */
#include "runtime/handle.h"

#include <errno.h>
#include <pthread.h>

#include "blocks/reclaim.h"
#include "runtime/janitor.h"
#include "runtime/stats.h"
#include "transaction/slots.h"
#include "transaction/transaction.h"
#include "versions/evacuate.h"
#include "watch/line.h"
#include "watch/signal.h"

enum tenure {
    TENURE_NONE,
    TENURE_OF_THREAD, /* made by mvstm_self() */
    TENURE_OF_PROGRAM
};

/* As handle_of_thread, but a fork does not clear it. The value of exit_key cannot serve: in the
 * child of a fork, glibc may give a new thread the values of one that was exiting. */
static _Thread_local mvstm_tx *own_handle;

/* Guards the growth of the registry, and changes to the variables below. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static enum tenure tenures[SLOTS];
static unsigned live_count;
static struct pool_cache handle_memory;
static pthread_key_t exit_key;
static bool has_exit_key;
static bool has_fork_handlers;

static void set_tenure(const mvstm_tx *tx, enum tenure tenure)
{
    tenures[tx->slot] = tenure;
    live_count = tenure != TENURE_NONE ? live_count + 1 : live_count - 1;
    stats_set_live_handles(live_count);
}

static mvstm_tx *add_slot(void)
{
    mvstm_tx *tx = pool_alloc_zeroed(&handle_memory, sizeof *tx, BEYOND_LIMIT);

    if (tx) {
        tx_install(tx);
        transaction_forget(tx);
    }
    return tx;
}

static void release(mvstm_tx *tx)
{
    /* An abort hook may have begun another. */
    while (tx_is_open(tx))
        transaction_abort(tx);
    transaction_end_watch(tx);
    contention_give_up(tx);
    write_set_shrink(tx);
    watch_stop(&tx->watcher);
    line_pass_turn(&tx->watcher);
    signal_close(&tx->watcher);
    tx->state = TX_RELEASED;
    tx->last_conflict = 0;
    RECORD(close, tx->slot);

    logs_release(&tx->logs, &tx->cache);
    reclaim_handle(tx->slot);
    reclaim_idle_slot(tx->slot, 1);
    pool_cache_flush(&tx->cache);

    pthread_mutex_lock(&lock);
    set_tenure(tx, TENURE_NONE);
    janitor_set_needed(live_count != 0);
    pthread_mutex_unlock(&lock);
}

static void warn_if_left_open(void)
{
    if (tx_is_open(own_handle))
        RECORD(left_open, own_handle->slot);
}

static void on_thread_exit(void *unused)
{
    (void)unused;
    warn_if_left_open();
    if (own_handle)
        release(own_handle);
    handle_of_thread = own_handle = NULL;
}

static void before_fork(void)
{
    pthread_mutex_lock(&lock);
    janitor_before_fork();
}

static void after_fork_in_parent(void)
{
    janitor_after_fork(false);
    pthread_mutex_unlock(&lock);
}

/* Its thread vanished at any instruction, so its private memory cannot be trusted, and is leaked.
 */
static void disown(mvstm_tx *tx)
{
    const bool is_vacant = tenures[tx->slot] == TENURE_OF_THREAD && tx != own_handle;

    transaction_forget(tx);
    pins_install(&tx->pins, tx->slot);
    /* A draft in there may be sealed with the very stamp of the handle's next commit. */
    logs_drop_overflow(&tx->logs, &tx->cache);
    if (is_vacant) {
        signal_close(&tx->watcher);
        set_tenure(tx, TENURE_NONE);
    }
}

static void after_fork_in_child(void)
{
    commit_finish_alone(clock_newest());
    shadow_forget_visitors(&plain_stamps);
    watch_forget_counts();
    for (unsigned slot = JANITOR_SLOT + 1; slot < registry_size(); slot++) {
        mvstm_tx *tx = tx_at(slot);
        signal_after_fork(&tx->watcher);
        watch_forget(&tx->watcher);
        /* Relaxed: there is one thread. */
        if (tenures[slot] != TENURE_NONE &&
            atomic_load_explicit(&tx->thread, memory_order_relaxed) != os_thread())
            disown(tx);
    }
    /* The next mvstm_self() finds the handle again and starts a janitor. A child that only calls
     * exec gets no thread. */
    handle_of_thread = NULL;
    janitor_after_fork(true);
    pthread_mutex_unlock(&lock);
}

static void watch_for_forks(void)
{
    has_fork_handlers = has_fork_handlers ||
                        pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child) == 0;
}

/* Before main(), so that no fork can find the lock taken and the handlers missing. */
__attribute__((constructor)) static void on_load(void)
{
    watch_for_forks();
    heavy_fence_prepare();
}

/* Threads may outlive a plug-in that holds the static library. */
__attribute__((destructor)) static void on_unload(void)
{
    /* The thread that calls exit() does not pass through on_thread_exit(). */
    warn_if_left_open();
    pthread_mutex_lock(&lock);
    if (has_exit_key)
        pthread_key_delete(exit_key);
    has_exit_key = false;
    pthread_mutex_unlock(&lock);
}

/* Each step is tried again by the next call if it fails. */
static bool start_up(void)
{
    watch_for_forks();
    if (!has_exit_key)
        has_exit_key = pthread_key_create(&exit_key, on_thread_exit) == 0;
    heavy_fence_init();
    return has_fork_handlers && has_exit_key && (registry_size() != 0 || add_slot());
}

/* Under the lock. Sets errno on failure. */
static mvstm_tx *acquire(enum tenure tenure)
{
    unsigned slot = JANITOR_SLOT + 1;
    while (slot < registry_size() && tenures[slot] != TENURE_NONE)
        slot++;
    if (slot == SLOTS) {
        errno = EAGAIN;
        return NULL;
    }

    mvstm_tx *tx = slot < registry_size() ? tx_at(slot) : add_slot();
    if (tx && (tenure != TENURE_OF_THREAD || pthread_setspecific(exit_key, tx) == 0)) {
        if (RECORD_OPEN(slot)) {
            tx->state = 0;
            /* Relaxed: the lock orders it before a fork, and otherwise it is advice. */
            atomic_store_explicit(&tx->thread, os_thread(), memory_order_relaxed);
            set_tenure(tx, tenure);
            return tx;
        }
        if (tenure == TENURE_OF_THREAD)
            pthread_setspecific(exit_key, NULL);
    }
    errno = ENOMEM;
    return NULL;
}

static mvstm_tx *open_handle(enum tenure tenure)
{
    mvstm_tx *tx = NULL;

    pthread_mutex_lock(&lock);
    if (!start_up())
        errno = ENOMEM;
    else
        tx = tenure == TENURE_OF_THREAD && own_handle ? own_handle : acquire(tenure);
    if (tx && tenure == TENURE_OF_THREAD)
        own_handle = tx;
    if (tx)
        janitor_set_needed(true);
    pthread_mutex_unlock(&lock);
    return tx;
}

mvstm_tx *handle_find_own(void)
{
    return own_handle;
}

mvstm_tx *mvstm_self(void)
{
    if (unlikely(!handle_of_thread))
        handle_of_thread = open_handle(TENURE_OF_THREAD);
    return handle_of_thread;
}

mvstm_tx *mvstm_tx_new(void)
{
    return open_handle(TENURE_OF_PROGRAM);
}

void mvstm_tx_free(mvstm_tx *tx)
{
    if (!tx)
        return;
    if (tenures[tx->slot] != TENURE_OF_PROGRAM)
        transaction_misuse(NULL, "mvstm_tx_free of a handle that is not the caller's to free");
    else if (tx->state & TX_IN_BODY)
        transaction_refuse(tx, "mvstm_tx_free inside a body");
    else
        release(tx);
}

int mvstm_plain_is_lock_free(void)
{
    if (registry_size() == 0) {
        pthread_mutex_lock(&lock);
        heavy_fence_init();
        pthread_mutex_unlock(&lock);
    }
    return restartable_support() >= FENCE_RESTARTS;
}

unsigned mvstm_tx_id(const mvstm_tx *tx)
{
    return tx ? tx->slot : 0;
}
