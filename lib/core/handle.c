/* The life of a handle, through its thread's exit and through fork. */
#include "core/handle.h"

#include <errno.h>
#include <pthread.h>

#include "core/help.h"
#include "core/history.h"
#include "core/janitor.h"
#include "core/log.h"
#include "core/reclaim.h"
#include "core/registry.h"
#include "core/transaction.h"
#include "core/watch.h"
#include "platform/os.h"
#include "record/record.h"

_Thread_local mvstm_tx *handle_of_thread;
/* The same, but a fork does not clear it. The value of exit_key cannot serve: in the child of a
 * fork, glibc may give a new thread the values of one that was exiting. */
static _Thread_local mvstm_tx *own_handle;

/* Guards the registry against writers, each handle's is_live, and the variables below. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct pool_cache handle_memory;
static pthread_key_t exit_key;
static bool has_exit_key;
static bool has_fork_handlers;
/* Relaxed: read without the lock only for statistics. */
static _Atomic unsigned live_count;

unsigned handle_live_count(void)
{
    return atomic_load_explicit(&live_count, memory_order_relaxed);
}

static void set_live(mvstm_tx *tx, bool is_live)
{
    tx->is_live = is_live;
    atomic_store_explicit(&live_count, is_live ? handle_live_count() + 1 : handle_live_count() - 1,
                          memory_order_relaxed);
}

static mvstm_tx *add_slot(void)
{
    mvstm_tx *tx = pool_alloc_zeroed(&handle_memory, sizeof *tx, BEYOND_LIMIT);
    if (!tx)
        return NULL;
    tx->slot = registry_size();
    tx->claim_mark = tx->slot;
    tx->ring.index_mask = RING_ENTRIES - 1;
    transaction_forget(tx);
    registry_install(tx);
    return tx;
}

static void release(mvstm_tx *tx)
{
    /* An abort hook may have begun another. */
    while (tx_is_open(tx))
        transaction_abort(tx);
    tx->state = TX_RELEASED;
    watch_stop(tx);
    RECORD(close, tx->slot);

    tx->contention = (struct contention){0};
    snapshot_leave_standby(tx);
    const bool log_is_empty = log_release(tx);
    reclaim_handle(tx);
    history_drop_spare(tx);
    pool_cache_flush(&tx->cache);

    pthread_mutex_lock(&lock);
    registry_set_listed(tx, !log_is_empty);
    set_live(tx, false);
    janitor_set_needed(handle_live_count() != 0);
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
    /* Entries published for a CAS that never came would be taken for those of the next commit. */
    log_retract(tx, snapshot_limit(stamp_sequence(clock_newest())));
    tx->cache = (struct pool_cache){0};
    tx->claim_mark += SLOTS;
    transaction_forget(tx);
    for (unsigned kind = 0; kind < HAZARD_KINDS; kind++)
        hazard_drop(tx, kind);
    if (tx->is_bound && tx != own_handle)
        set_live(tx, false);
}

static void after_fork_in_child(void)
{
    /* Relaxed: there is one thread. */
    atomic_store_explicit(&version_clock.claim, 0, memory_order_relaxed);
    watch_forget_all();
    for (unsigned slot = JANITOR_SLOT + 1; slot < registry_size(); slot++)
        atomic_store_explicit(&registry_at(slot)->fences, FENCE_NONE, memory_order_relaxed);
    if (registry_size() != 0)
        commit_finish(registry_at(JANITOR_SLOT), clock_newest());
    for (unsigned slot = JANITOR_SLOT + 1; slot < registry_size(); slot++) {
        mvstm_tx *tx = registry_at(slot);
        if (tx->is_live && atomic_load_explicit(&tx->thread, memory_order_relaxed) != os_thread())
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
    has_fork_handlers = pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child) == 0;
}

/* Before main(), so that no fork can find the lock taken and the handlers missing. */
__attribute__((constructor)) static void on_load(void)
{
    if (!has_fork_handlers)
        watch_for_forks();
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
    on_load();
    if (!has_exit_key)
        has_exit_key = pthread_key_create(&exit_key, on_thread_exit) == 0;
    if (registry_size() == 0 && add_slot()) {
        registry_set_listed(registry_at(JANITOR_SLOT), true);
        heavy_fence_init();
    }
    return has_fork_handlers && has_exit_key && registry_size() != 0;
}

/* Under the lock. Sets errno on failure. */
static mvstm_tx *acquire(bool is_bound)
{
    unsigned slot = JANITOR_SLOT + 1;
    while (slot < registry_size() && registry_at(slot)->is_live)
        slot++;
    if (slot == SLOTS) {
        errno = EAGAIN;
        return NULL;
    }

    mvstm_tx *tx = slot < registry_size() ? registry_at(slot) : add_slot();
    if (!tx || (is_bound && pthread_setspecific(exit_key, tx) != 0)) {
        errno = ENOMEM;
        return NULL;
    }
    tx->state = 0;
    tx->is_bound = is_bound;
    /* Relaxed: the lock orders it before a fork, and otherwise it is advice. */
    atomic_store_explicit(&tx->thread, os_thread(), memory_order_relaxed);
    registry_set_listed(tx, true);
    set_live(tx, true);
    if (RECORD_OPEN(slot))
        return tx;

    set_live(tx, false);
    if (is_bound)
        pthread_setspecific(exit_key, NULL);
    errno = ENOMEM;
    return NULL;
}

static mvstm_tx *open_handle(bool is_bound)
{
    mvstm_tx *tx = NULL;

    pthread_mutex_lock(&lock);
    if (!start_up())
        errno = ENOMEM;
    else
        tx = is_bound && own_handle ? own_handle : acquire(is_bound);
    if (tx && is_bound)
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
        handle_of_thread = open_handle(true);
    return handle_of_thread;
}

mvstm_tx *mvstm_tx_new(void)
{
    return open_handle(false);
}

void mvstm_tx_free(mvstm_tx *tx)
{
    if (!tx)
        return;
    if (tx->is_bound || !tx->is_live)
        transaction_misuse(NULL, "mvstm_tx_free of a handle that is not the caller's to free");
    else if (tx->state & TX_IN_BODY)
        transaction_refuse(tx, "mvstm_tx_free inside a body");
    else
        release(tx);
}

unsigned mvstm_tx_id(const mvstm_tx *tx)
{
    return tx ? tx->slot : 0;
}
