/*
 * How a handle announces its snapshot, and how a reclaimer reads the announcements.
 *
 * A reclaimer only drops what commits up to some sequence made obsolete, and reads the pins after
 * the clock has reached it. The rule to keep is: it sees a snapshot, or the snapshot is no older
 * than that sequence. There are three ways to announce one.
 *
 * 1. On standby. A handle that has the clock to itself leaves the clock's stamp pinned between
 *    transactions; the CAS of its commit is the fence. While the clock still shows that stamp,
 * begin needs no fence. A reclaimer that is held up by a standby revokes it with the heavy fence.
 * 2. Store the clock's sequence, fence, and find the clock unchanged.
 * 3. If it has changed, store "undecided", fence, read the clock, and CAS the result in. A
 *    reclaimer that meets "undecided" does the same for the owner. So begin is wait-free, and a
 *    thread stopped anywhere in it pins one snapshot, not all that follow.
 */
#ifndef MVSTM_SNAPSHOT_H
#define MVSTM_SNAPSHOT_H

#include "core/tx.h"

/* What one handle keeps alive: the versions of `snapshot`, and the blocks of every snapshot from
 * `floor` to that one. Both are NEVER if it keeps nothing. */
struct pin {
    uint64_t floor;
    uint64_t snapshot;
    /* It takes new snapshots as it goes. A block that it reached earlier may lead it to any that
     * was born since, so it keeps the blocks of all later snapshots too. */
    bool is_moving;
};

/* The owner's view of its own announcement. Relaxed: it has settled by the time begin returns. */
static inline uint64_t snapshot_of(const mvstm_tx *tx)
{
    return atomic_load_explicit(&tx->pins.snapshot, memory_order_relaxed);
}

static inline uint64_t snapshot_standby(const mvstm_tx *tx)
{
    return atomic_load_explicit(&tx->pins.standby, memory_order_relaxed);
}

/* Release: a reclaimer that sees the new standby sees the snapshot that the old one stood for.
 * Pairs with the first load in pin_read(). */
static inline void snapshot_set_standby(mvstm_tx *tx, uint64_t stamp)
{
    atomic_store_explicit(&tx->pins.standby, stamp, memory_order_release);
}

/* Release: whatever the handle did under its previous pin, applying a commit included, is done.
 * Pairs with the loads in pin_read() and commit_is_applied(). */
static inline void snapshot_announce(mvstm_tx *tx, uint64_t snapshot)
{
    atomic_store_explicit(&tx->pins.snapshot, snapshot, memory_order_release);
}

/* The first way. Gives the clock's stamp, whose commit is applied, or NEVER if that failed. */
static inline uint64_t snapshot_resume(mvstm_tx *tx)
{
    const uint64_t standby = snapshot_standby(tx);
    snapshot_announce(tx, stamp_sequence(standby));
    /* Keeps the compiler from moving the store below the load. Pairs with the heavy fence in
     * pin_read(), which does the same for the processor. */
    atomic_signal_fence(memory_order_seq_cst);
    return clock_newest() == standby ? standby : NEVER;
}

/* The other two ways. Returns the snapshot, and sets tx->pending. Wait-free. */
uint64_t snapshot_take(mvstm_tx *tx);

/* Gives up the standby before a pause, which spares a reclaimer the heavy fence. */
void snapshot_leave_standby(mvstm_tx *tx);

/*
 * The pin of `tx`, exact as far as snapshots before `below` go. The caller knows that the clock has
 * reached `below`, and has run a sequentially consistent fence since. Wait-free.
 */
struct pin pin_read(mvstm_tx *tx, uint64_t below);

/* The blocks that `tx` keeps alive as a helper. Read these after every pin_read(), and after a
 * sequentially consistent fence: a helper takes over from the pin of the commit's owner. */
struct pin pin_read_helping(const mvstm_tx *tx);

#endif
