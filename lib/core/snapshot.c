/* Announcing snapshots and reading the announcements; snapshot.h has the protocol. */
#include "core/snapshot.h"

#include "core/help.h"

/* Above every sequence. The low bits count, so that a slow reclaimer cannot decide a later one. */
#define UNDECIDED (UINT64_C(1) << 62)

/* A standby may cost a reclaimer a heavy fence, so only a handle in steady use takes one. */
#ifndef REPEATS_FOR_STANDBY
#define REPEATS_FOR_STANDBY 8
#endif

static bool is_undecided(uint64_t snapshot)
{
    return snapshot >= UNDECIDED && snapshot != NEVER;
}

/* Replaces `undecided` by the clock. Returns whatever is announced afterwards. */
static uint64_t decide(mvstm_tx *tx, uint64_t undecided)
{
    const uint64_t now = stamp_sequence(clock_newest());
    /* Sequentially consistent: whoever loses sees the commits in the winner's snapshot. Pairs
     * with this same CAS on the other thread. */
    return atomic_compare_exchange_strong_explicit(&tx->pins.snapshot, &undecided, now,
                                                   memory_order_seq_cst, memory_order_seq_cst)
               ? now
               : undecided;
}

/* Sequentially consistent: the store precedes the next load of the clock. Pairs with the fence
 * that a reclaimer runs before pin_read(). */
static void announce_and_fence(mvstm_tx *tx, uint64_t snapshot)
{
    atomic_store_explicit(&tx->pins.snapshot, snapshot, memory_order_seq_cst);
}

static bool deserves_standby(mvstm_tx *tx, uint64_t newest)
{
    if (newest != tx->last_seen && newest != snapshot_standby(tx))
        tx->repeats = 0;
    else if (tx->repeats < REPEATS_FOR_STANDBY)
        tx->repeats++;
    tx->last_seen = newest;
    return tx->repeats >= REPEATS_FOR_STANDBY && heavy_fence_support() != FENCE_NONE &&
           commit_is_applied(newest);
}

uint64_t snapshot_take(mvstm_tx *tx)
{
    uint64_t newest = clock_newest();
    uint64_t snapshot = stamp_sequence(newest);

    snapshot_set_standby(tx, deserves_standby(tx, newest) ? newest : NEVER);
    announce_and_fence(tx, snapshot);
    if (unlikely(clock_newest() != newest)) {
        const uint64_t undecided = UNDECIDED | ++tx->announcements;
        snapshot_leave_standby(tx);
        announce_and_fence(tx, undecided);
        snapshot = decide(tx, undecided);
        newest = clock_newest();
    }
    tx->pending = stamp_sequence(newest) == snapshot && !commit_is_applied(newest) ? newest : 0;
    return snapshot;
}

void snapshot_leave_standby(mvstm_tx *tx)
{
    snapshot_set_standby(tx, NEVER);
    tx->repeats = 0;
}

/* Acquire: pairs with snapshot_announce(). */
static uint64_t load_snapshot(const mvstm_tx *tx)
{
    return atomic_load_explicit(&tx->pins.snapshot, memory_order_acquire);
}

/* After this, either a transaction that resumed `standby` is visible, or none ever will. */
static bool revoke(mvstm_tx *tx, uint64_t standby)
{
    /* Acquire and release pair with each other, and pass the effect of the fence on. */
    if (atomic_load_explicit(&tx->pins.revoked, memory_order_acquire) == standby)
        return true;
    if (!heavy_fence())
        return false;
    atomic_store_explicit(&tx->pins.revoked, standby, memory_order_release);
    return true;
}

struct pin pin_read(mvstm_tx *tx, uint64_t below)
{
    /* Acquire: pairs with snapshot_set_standby(). */
    const uint64_t standby = atomic_load_explicit(&tx->pins.standby, memory_order_acquire);
    uint64_t snapshot = load_snapshot(tx);
    bool standby_pins = false;

    if (stamp_sequence(standby) < below && stamp_sequence(standby) != snapshot) {
        standby_pins = !revoke(tx, standby);
        snapshot = load_snapshot(tx);
    }
    if (is_undecided(snapshot))
        snapshot = decide(tx, snapshot);

    /* Acquire: pairs with the stores in transaction.c, so a cleared floor means a finished use. */
    const uint64_t floor = atomic_load_explicit(&tx->pins.floor, memory_order_acquire);
    struct pin pin = {floor, snapshot, floor != NEVER};
    /* Undecided once more: the result will be `below` or later, but the floor may be older. */
    if (snapshot > LAST_SEQUENCE)
        pin.snapshot = snapshot == NEVER || pin.floor == NEVER ? NEVER : below;
    if (standby_pins && (pin.snapshot == NEVER || pin.snapshot < stamp_sequence(standby))) {
        pin.floor = pin.floor < pin.snapshot ? pin.floor : pin.snapshot;
        pin.snapshot = stamp_sequence(standby);
    }
    if (pin.snapshot < pin.floor || pin.snapshot == NEVER)
        pin.floor = pin.snapshot;
    return pin;
}

struct pin pin_read_helping(const mvstm_tx *tx)
{
    /* Acquire: both pair with the stores in help.c. If the floor is already that of a later
     * commit, then the help that was seen is over. */
    const uint64_t helping = atomic_load_explicit(&tx->pins.helping, memory_order_acquire);
    if (helping == NEVER)
        return (struct pin){NEVER, NEVER, false};
    return (struct pin){atomic_load_explicit(&tx->pins.helping_floor, memory_order_acquire),
                        helping, false};
}
