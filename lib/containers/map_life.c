/* Making and freeing hash maps, and what the janitor does for them. This is where the lock is. */
#include <errno.h>
#include <pthread.h>
#include <sys/random.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "blocks/reclaim.h"
#include "containers/map_entry.h"
#include "containers/map_hash.h"
#include "containers/map_reaper.h"
#include "platform/os.h"
#include "record/record.h"
#include "runtime/round.h"
#include "transaction/transaction.h"

/* For each of the janitor's two tasks in a round. */
#define CHORE_NS (20 * NS_PER_MS)

/* The janitor only ever tries it, because a fork may hold it while waiting for the janitor. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static LIST_HEAD(, mvstm_map) tended = LIST_HEAD_INITIALIZER(tended);

static void lock_maps(void)
{
    pthread_mutex_lock(&lock);
}

static void unlock_maps(void)
{
    pthread_mutex_unlock(&lock);
}

__attribute__((constructor)) static void on_load(void)
{
    pthread_atfork(lock_maps, unlock_maps, unlock_maps);
}

/* A thread that has no handle is not left with one. */
static mvstm_tx *borrow_handle(void)
{
    return handle_of_thread ? handle_of_thread : mvstm_tx_new();
}

static void return_handle(mvstm_tx *tx)
{
    if (tx != handle_of_thread)
        mvstm_tx_free(tx);
}

/* By syscall(), as getrandom() is a cancellation point. */
static void choose_secret(mvstm_map *map)
{
    if (syscall(SYS_getrandom, map->secret, MAP_SECRET_BYTES, GRND_NONBLOCK) == MAP_SECRET_BYTES)
        return;
    /* In a sandbox, or early in boot: make do with the time and randomised addresses. */
    const uint64_t noise[] = {os_now_ns(), (uintptr_t)map, (uintptr_t)os_thread(),
                              (uintptr_t)&lock};
    XXH3_generateSecret(map->secret, sizeof map->secret, noise, sizeof noise);
}

/* Under the lock. */
static void start_tending(mvstm_map *map)
{
    if (!map->is_tended)
        LIST_INSERT_HEAD(&tended, map, among_tended);
    map->is_tended = true;
}

/* Under the lock. */
static void start_tending_grown(void)
{
    for (struct link *link = stack_take(&grown_maps); link; link = link->next)
        start_tending((mvstm_map *)(void *)((char *)link - offsetof(mvstm_map, among_grown)));
}

static bool take_hold(mvstm_tx *tx, struct map_entry *entry)
{
    (void)tx;
    return reaper_try_hold(entry);
}

/* Brings every entry of a freed map before the reaper. */
static void empty(mvstm_tx *tx, mvstm_map *map)
{
    for (struct map_entry *entry = entry_next(tx, map, NULL, take_hold), *next; entry;
         entry = next) {
        next = entry_next(tx, map, entry, take_hold);
        reaper_release(entry);
        reaper_do_share(tx);
    }
    reaper_run(tx);
}

/* Under the lock. The last entries may be with a transaction that has committed and has yet to drop
 * its holds, or with another thread's reaping. */
static void destroy_if_empty(mvstm_tx *tx, mvstm_map *map)
{
    struct chain retired = {NULL, NULL};

    if (index_entries(&map->index) != 0)
        return;
    LIST_REMOVE(map, among_tended);
    index_destroy(&map->index);
    block_retire(&tx->graveyard, map, &retired);
    block_hand_in(&tx->graveyard, retired);
}

/* Under the lock. True if more is left to do. */
static bool tend(mvstm_tx *janitor, mvstm_map *map)
{
    if (map->stage == MAP_IN_USE)
        return index_shrink(janitor, &map->index);
    if (map->stage == MAP_TO_EMPTY)
        empty(janitor, map);
    map->stage = MAP_EMPTIED;
    destroy_if_empty(janitor, map);
    return false;
}

static bool tend_all(mvstm_tx *janitor)
{
    const uint64_t stop_at = os_now_ns() + CHORE_NS;
    bool has_more = false;

    start_tending_grown();
    for (mvstm_map *map = LIST_FIRST(&tended), *next; map; map = next) {
        next = LIST_NEXT(map, among_tended);
        if (tend(janitor, map)) {
            has_more = true;
            if (os_now_ns() > stop_at)
                break;
        }
    }
    return has_more;
}

static bool do_chore(mvstm_tx *janitor)
{
    const uint64_t stop_at = os_now_ns() + CHORE_NS;
    bool has_more = true;

    while (reaper_run(janitor) != 0 && os_now_ns() < stop_at)
        continue;
    if (pthread_mutex_trylock(&lock) == 0) {
        has_more = tend_all(janitor);
        unlock_maps();
    }
    return has_more || reaper_has_work();
}

mvstm_map *mvstm_map_new(void)
{
    mvstm_tx *tx = borrow_handle();
    if (!tx)
        return NULL;
    mvstm_map *map =
        block_new(&tx->cache, sizeof *map, stamp_sequence(clock_newest()), BLOCK_OF_DATA);
    return_handle(tx);
    if (!map) {
        errno = ENOMEM;
        return NULL;
    }
    RECORD(memory_fresh, map, sizeof *map);
    choose_secret(map);
    index_init(&map->index);
    janitor_set_chore(do_chore);
    return map;
}

void mvstm_map_free(mvstm_map *map)
{
    if (!map)
        return;
    const int callers_errno = errno;
    mvstm_tx *tx = borrow_handle();

    atomic_store_explicit(&map->is_freed, true, memory_order_relaxed);
    if (tx)
        empty(tx, map);
    lock_maps();
    start_tending_grown(); /* so that it is not on that stack when it is destroyed */
    start_tending(map);
    map->stage = tx ? MAP_EMPTIED : MAP_TO_EMPTY;
    if (tx)
        destroy_if_empty(tx, map);
    unlock_maps();
    return_handle(tx);
    errno = callers_errno;
}
