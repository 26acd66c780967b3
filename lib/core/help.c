/*
 * Helping. A helper may stall at any point and resume long after the commit has returned. Its CASes
 * then fail, as stamps only grow, but the vars must still be there: so it first pins the blocks
 * that the commit's owner could reach.
 */
#include "core/help.h"

#include "core/log.h"
#include "core/registry.h"
#include "core/watch.h"
#include "platform/os.h"

/* An owner that is running finishes within a few cache misses, and helping it would cost more. */
#ifndef PATIENCE_POLLS
#define PATIENCE_POLLS 32
#endif
#define POLL_NS 100

/* The owner's snapshot precedes its own commit until that is applied. Sequentially consistent: see
 * pin_for_help(). It also acquires, and pairs with snapshot_announce(). */
static bool owner_has_finished(uint64_t stamp)
{
    const mvstm_tx *owner = registry_at(stamp_slot(stamp));
    return atomic_load_explicit(&owner->pins.snapshot, memory_order_seq_cst) >=
           stamp_sequence(stamp);
}

bool commit_is_applied(uint64_t stamp)
{
    return commit_is_marked(stamp) || clock_newest() != stamp || owner_has_finished(stamp);
}

/* False if it is too late to help. */
static bool pin_for_help(mvstm_tx *tx, const mvstm_tx *owner, uint64_t stamp)
{
    /* Acquire: if either is from after the commit, so is the check below. Pairs with the stores
     * that end a transaction. */
    const uint64_t floor = atomic_load_explicit(&owner->pins.floor, memory_order_acquire);
    const uint64_t snapshot = atomic_load_explicit(&owner->pins.snapshot, memory_order_acquire);

    /* Release: pairs with pin_read_helping(). Sequentially consistent: the owner is seen to be
     * still pinned after this store, so a reclaimer that finds it unpinned finds this pin. Pairs
     * with the fence between a reclaimer's two passes. */
    atomic_store_explicit(&tx->pins.helping_floor, floor < snapshot ? floor : snapshot,
                          memory_order_release);
    atomic_store_explicit(&tx->pins.helping, stamp_sequence(stamp), memory_order_seq_cst);
    return !owner_has_finished(stamp);
}

static void apply_from_log(mvstm_tx *tx, const mvstm_tx *owner, uint64_t stamp)
{
    struct log_walk walk = log_walk_begin(tx, owner, stamp);
    struct change change;

    while (log_walk_next(&walk, &change)) {
        if (change.stamp != stamp)
            continue;
        commit_apply_by_cas(change.var, change.value, stamp);
        if (watch_has_sleepers())
            watch_wake(tx, change.var);
    }
    log_walk_end(&walk);
}

/* The owner may be about to repeat one of these stores without a CAS. Harmless now, but not once
 * the next commit has written that var. Call it only after every var is written: the fence stops an
 * owner that is inside its sequence, and one that enters later finds its first var done. */
static void shut_out_owner(const mvstm_tx *owner, uint64_t stamp)
{
    /* Relaxed: acquired with the clock. It changes only before a commit's CAS. */
    if (atomic_load_explicit(&owner->fences, memory_order_relaxed) != FENCE_AND_RESTARTS)
        return;
    /* It fails only if the process has forbidden itself membarrier(2) after starting to use it.
     * Handles then go over to the CAS, each at the latest when its ring next fills. */
    while (!heavy_fence() && !commit_is_applied(stamp))
        os_pause_ns(NS_PER_MS / 10);
}

static void help(mvstm_tx *tx, uint64_t stamp)
{
    const mvstm_tx *owner = registry_at(stamp_slot(stamp));

    if (pin_for_help(tx, owner, stamp)) {
        apply_from_log(tx, owner, stamp);
        shut_out_owner(owner, stamp);
        counter_add(&tx->counters.helps, 1);
    }
    /* Release: the vars are no longer touched. Pairs with pin_read_helping(). */
    atomic_store_explicit(&tx->pins.helping, NEVER, memory_order_release);
}

void commit_finish(mvstm_tx *tx, uint64_t stamp)
{
    for (unsigned polls = 0; !commit_is_applied(stamp); polls++) {
        if (polls == PATIENCE_POLLS) {
            help(tx, stamp);
            break;
        }
        os_pause_ns(POLL_NS);
    }
    if (!commit_is_marked(stamp) && clock_newest() == stamp)
        commit_mark_applied(stamp);
}
