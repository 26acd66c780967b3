/* Holds on entries, and the reaping of those that nobody needs; map_reaper.h has the rules. */
#include "containers/map_reaper.h"

#include "blocks/reclaim.h"
#include "clock/registry.h"
#include "containers/map_pile.h"
#include "snapshot/snapshot.h"
#include "transaction/slots.h"
#include "transaction/transaction.h"

/*
 * An entry's state. Whoever drops the last hold becomes its one examiner, unless it has one, and
 * passes that role on with the entry through the piles below. DISTURBED tells the examiner that a
 * holder came and went, so that its CAS cannot succeed on stale evidence.
 *
 * Every change is acquire and release, and pairs with the next: an examiner sees what the holders
 * committed.
 */
#define EXAMINED UINT64_C(1)
#define DISTURBED UINT64_C(2)
#define DEAD UINT64_C(4)
#define ONE_HOLD UINT64_C(8)

#ifndef HOLDS_PER_REAPING
#define HOLDS_PER_REAPING 64U
#endif
#define BATCH_ENTRIES 256U

/* Entries that were absent and unheld when last seen. */
static _Alignas(CACHE_PAIR) struct pile suspects;
/* Entries that have left their index, but that a hazard pointed to. */
static _Alignas(CACHE_PAIR) struct pile unlinked;

/* Suspects that wait for a handle to move on. Once it has, they are due, and are reaped from here.
 */
struct parking {
    struct pile entries;
    _Atomic uint64_t floor; /* the handle's. Relaxed: to look at an entry is always safe */
};

/* So that what a handle needs now does not bury what it needed before. */
#define PARKINGS 2U

static struct slot_state {
    _Alignas(CACHE_PAIR) unsigned holds; /* the handle's own count of those that it took */
    _Alignas(CACHE_LINE) struct parking parkings[PARKINGS];
} slots[SLOTS];

/* All that a reaper keeps from the others. */
struct batch {
    struct list_link *links[BATCH_ENTRIES];
    size_t count;
    uint64_t oldest_writer; /* once it is judged, no transaction that may write has a lower floor */
};

static void push(struct pile *pile, struct map_entry *entry)
{
    struct list_link *link = &entry->link;
    pile_push(pile, &link, 1);
}

static void fill(const mvstm_tx *tx, struct batch *batch, struct pile *pile)
{
    batch->count += pile_pop(pile, tx, &batch->links[batch->count], BATCH_ENTRIES - batch->count);
}

/* Relaxed: it is only ever the first guess of a CAS, or is followed by one. */
static uint64_t state_of(const struct map_entry *entry)
{
    return atomic_load_explicit(&entry->state, memory_order_relaxed);
}

static bool change_state(struct map_entry *entry, uint64_t from, uint64_t to)
{
    return atomic_compare_exchange_strong_explicit(&entry->state, &from, to, memory_order_acq_rel,
                                                   memory_order_relaxed);
}

void reaper_init_held(struct map_entry *entry)
{
    atomic_init(&entry->state, ONE_HOLD);
}

bool reaper_try_hold(struct map_entry *entry)
{
    for (;;) {
        const uint64_t state = state_of(entry);
        if (state & DEAD)
            return false;
        if (change_state(entry, state, state + ONE_HOLD))
            return true;
    }
}

static bool map_is_freed(const struct map_entry *entry)
{
    return atomic_load_explicit(&entry->map->is_freed, memory_order_relaxed);
}

static bool looks_absent(const struct map_entry *entry)
{
    return (var_load(&entry->value).value == 0 && var_load(&entry->holds_zero).value == 0) ||
           map_is_freed(entry);
}

/* The sequence of the last commit that wrote it, or 0 if that matters to nobody. */
static uint64_t last_write(const struct map_entry *entry)
{
    return map_is_freed(entry) ? 0 : stamp_sequence(var_load(&entry->value).stamp);
}

#ifdef MVSTM_CHECK
/* Relaxed: the change of state that drops the hold publishes it to stays_suspect(). */
static void note_release(struct map_entry *entry)
{
    if (!atomic_load_explicit(&entry->was_missed, memory_order_relaxed))
        return;
    const uint64_t now = stamp_sequence(clock_newest());
    uint64_t noted = atomic_load_explicit(&entry->released_at, memory_order_relaxed);

    while (noted < now &&
           !atomic_compare_exchange_weak_explicit(&entry->released_at, &noted, now,
                                                  memory_order_relaxed, memory_order_relaxed))
        continue;
}

/* The clock's sequence when a hold was last dropped, or 0 if that matters to nobody. */
static uint64_t last_release(const struct map_entry *entry)
{
    /* Relaxed: kill() reads it again after stays_suspect(). */
    return map_is_freed(entry) ? 0
                               : atomic_load_explicit(&entry->released_at, memory_order_relaxed);
}
#else
static void note_release(struct map_entry *entry)
{
    (void)entry;
}

static uint64_t last_release(const struct map_entry *entry)
{
    (void)entry;
    return 0;
}
#endif

/* True if it is absent and unheld. Otherwise the caller is its examiner no longer: it will have a
 * last holder again before it can be both. */
static bool stays_suspect(struct map_entry *entry)
{
    for (;;) {
        uint64_t state = atomic_load_explicit(&entry->state, memory_order_acquire);
        if (state & DISTURBED)
            state = atomic_fetch_sub_explicit(&entry->state, DISTURBED, memory_order_acq_rel) -
                    DISTURBED;
        if (state < ONE_HOLD && looks_absent(entry))
            return true;
        if (change_state(entry, state, state - EXAMINED))
            return false;
    }
}

void reaper_release(void *held)
{
    struct map_entry *entry = held;
    uint64_t state;
    uint64_t after;

    note_release(entry);
    do {
        state = state_of(entry);
        after = state - ONE_HOLD;
        if (after < ONE_HOLD)
            after |= state & EXAMINED ? DISTURBED : EXAMINED;
    } while (!change_state(entry, state, after));
    if ((after & ~state & EXAMINED) && stays_suspect(entry))
        push(&suspects, entry);
}

static uint64_t floor_of(const struct parking *parking)
{
    return atomic_load_explicit(&parking->floor, memory_order_relaxed);
}

static bool is_due(unsigned slot, const struct parking *parking)
{
    return !pile_is_empty(&parking->entries) && pin_read(slot, 0).floor != floor_of(parking);
}

static void fill_with_due(const mvstm_tx *tx, struct batch *batch)
{
    for (unsigned slot = 0; slot < registry_size() && batch->count < BATCH_ENTRIES; slot++) {
        for (unsigned i = 0; i < PARKINGS; i++) {
            if (is_due(slot, &slots[slot].parkings[i]))
                fill(tx, batch, &slots[slot].parkings[i].entries);
        }
    }
}

/* If both have entries that are due, the last takes these too and stays due. Reapers empty the
 * first before they come to it, so by then there is a place for what is still needed. A slow
 * reaper may find the floor replaced, and its batch then waits for the next move. */
static struct pile *parking_for(const mvstm_tx *holder, uint64_t floor)
{
    struct parking *parkings = slots[holder->slot].parkings;

    for (unsigned i = 0; i < PARKINGS; i++) {
        if (floor_of(&parkings[i]) == floor)
            return &parkings[i].entries;
    }
    for (unsigned i = 0; i < PARKINGS; i++) {
        if (pile_is_empty(&parkings[i].entries)) {
            atomic_store_explicit(&parkings[i].floor, floor, memory_order_relaxed);
            return &parkings[i].entries;
        }
    }
    return &parkings[PARKINGS - 1].entries;
}

static bool is_needed(const struct map_entry *entry, struct pin pin, bool only_reads)
{
    if (only_reads)
        return pin.floor < last_write(entry) && block_birth_at(&entry->value) <= pin.snapshot;
    return pin.floor < last_write(entry) || pin.floor < last_release(entry);
}

/* Parks the entries that `holder` needs on it, where they cost nothing until it moves on. */
static void set_aside_needed(struct batch *batch, mvstm_tx *holder, uint64_t applied)
{
    const struct pin pin = pin_read(holder->slot, applied);
    if (pin.floor >= applied)
        return;
    /* Relaxed: acquired with the pin. If they are a later transaction's, the pin is void. */
    const unsigned flags = atomic_load_explicit(&holder->flags, memory_order_relaxed);
    const bool only_reads = (flags & (MVSTM_READ_ONLY | TX_LOGS_READS)) == MVSTM_READ_ONLY;
    size_t kept = 0;

    if (!only_reads && pin.floor < batch->oldest_writer)
        batch->oldest_writer = pin.floor;
    for (size_t i = 0; i < batch->count; i++) {
        struct map_entry *entry = entry_of(batch->links[i]);
        if (is_needed(entry, pin, only_reads))
            continue;
        batch->links[i] = batch->links[kept];
        batch->links[kept++] = &entry->link;
    }
    if (kept != batch->count)
        pile_push(parking_for(holder, pin.floor), &batch->links[kept], batch->count - kept);
    batch->count = kept;
}

/*
 * Leaves in the batch the entries that it has killed and unlinked. Returns how many it put off.
 *
 * The pins were read after the commit `applied` was. If that is no older than an entry's last
 * write, they were judged against that write, and any transaction that they miss began after it.
 * A release is no commit, and may have come since they were judged, so that is tested again.
 */
static size_t kill(mvstm_tx *tx, struct batch *batch, uint64_t applied)
{
    size_t killed = 0;
    size_t put_off = 0;

    for (size_t i = 0; i < batch->count; i++) {
        struct map_entry *entry = entry_of(batch->links[i]);
        if (!stays_suspect(entry))
            continue;
        if (last_write(entry) > applied || last_release(entry) > batch->oldest_writer ||
            !change_state(entry, EXAMINED, DEAD)) {
            push(&suspects, entry);
            put_off++;
            continue;
        }
        struct cursor cursor = cursor_open(tx);
        index_remove(&entry->map->index, &cursor, &entry->link);
        cursor_close(&cursor);
        batch->links[killed++] = &entry->link;
    }
    batch->count = killed;
    return put_off;
}

/* A late helper may still touch an entry's vars, so it goes the way of any freed block. */
static void retire(mvstm_tx *tx, struct batch *batch)
{
    /* Pairs with the hazard and the load in pile_pop(). */
    atomic_thread_fence(memory_order_seq_cst);
    const size_t unprotected = list_take_unprotected(batch->links, batch->count);
    struct chain retired = {NULL, NULL};

    for (size_t i = 0; i < batch->count; i++) {
        if (i < unprotected)
            block_retire(&tx->graveyard, entry_of(batch->links[i]), &retired);
        else
            push(&unlinked, entry_of(batch->links[i]));
    }
    if (retired.first)
        block_hand_in(&tx->graveyard, retired);
}

/* Returns how many of the suspects it has settled. */
static size_t judge(mvstm_tx *tx, struct batch *batch)
{
    const size_t count = batch->count;
    const uint64_t newest = clock_newest();
    const uint64_t applied = stamp_sequence(newest) - !commit_is_applied(newest);

    batch->oldest_writer = applied;
    /* Pairs with snapshot_announce(). */
    atomic_thread_fence(memory_order_seq_cst);
    FOR_EACH_LISTED(holder)
        set_aside_needed(batch, tx_at(holder), applied);
    return count - kill(tx, batch, applied);
}

size_t reaper_run(mvstm_tx *tx)
{
    struct batch batch;

    batch.count = 0;
    fill(tx, &batch, &suspects);
    fill_with_due(tx, &batch);
    const size_t settled = batch.count != 0 ? judge(tx, &batch) : 0;
    fill(tx, &batch, &unlinked);
    if (batch.count != 0)
        retire(tx, &batch);
    return settled;
}

static bool owes_share(const mvstm_tx *tx)
{
    return ++slots[tx->slot].holds % HOLDS_PER_REAPING == 0;
}

void reaper_do_share(mvstm_tx *tx)
{
    if (owes_share(tx))
        reaper_run(tx);
}

static void release_and_reap(void *held)
{
    reaper_release(held);
    if (handle_of_thread)
        reaper_run(handle_of_thread);
}

/* Retiring entries can start a long sweep of blocks. Under a snapshot, that would hold back all
 * that others remove meanwhile, and so lengthen the next sweep. But only a thread's own handle is
 * sure to outlast its transaction's hooks. */
mvstm_hook *reaper_plan_release(mvstm_tx *tx)
{
    if (tx == handle_of_thread)
        return owes_share(tx) ? release_and_reap : reaper_release;
    reaper_do_share(tx);
    return reaper_release;
}

bool reaper_has_work(void)
{
    for (unsigned slot = 0; slot < registry_size(); slot++) {
        for (unsigned i = 0; i < PARKINGS; i++) {
            if (is_due(slot, &slots[slot].parkings[i]))
                return true;
        }
    }
    return !pile_is_empty(&suspects) || !pile_is_empty(&unlinked);
}
