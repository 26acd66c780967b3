/*
 * How a handle announces its snapshot, and how a reclaimer reads the announcements.
 *
 * A reclaimer only drops what commits up to some sequence made obsolete, and reads the pins after
 * the clock has reached it. The rule to keep is: it sees a snapshot, or the snapshot is no older
 * than that sequence.
 *
 * So a handle stores the clock's sequence, fences, and finds the clock unchanged. If it has
 * changed, the handle stores "undecided", fences, reads the clock, and CASes the result in. A
 * reclaimer that meets "undecided" does the same for the owner. Begin is thus wait-free, and a
 * thread stopped anywhere in it pins one snapshot, not all that follow.
 *
 * A reclaimer may park an idle handle, and then unlist its slot. The next announcement finds that
 * it has replaced PARKED, and lists the slot again before its second look at the clock.
 */
#ifndef MVSTM_SNAPSHOT_H
#define MVSTM_SNAPSHOT_H

#include "clock/registry.h"

#define PARKED (NEVER - 1)

/* A handle's part. Its thread writes these, and reclaimers read them. */
struct pins {
    _Atomic uint64_t snapshot; /* a sequence; NEVER or PARKED outside a transaction */
    _Atomic uint64_t floor;    /* the first snapshot, if it takes several; otherwise NEVER */
    /* The two ends of a second pin, of blocks alone: pin_for_help() or pin_present_blocks(). */
    _Atomic uint64_t helping; /* or NEVER */
    _Atomic uint64_t helping_floor;
    _Atomic uint64_t overtaken; /* see pins_newest_overtaken() */
    uint64_t announcements;
    unsigned slot;
};

/* What one handle keeps alive: the versions of `snapshot`, and the blocks of every snapshot from
 * `floor` to that one. Both are NEVER if it keeps nothing. */
struct pin {
    uint64_t floor;
    uint64_t snapshot;
    /* It takes new snapshots as it goes. A block that it reached earlier may lead it to any that
     * was born since, so it keeps the blocks of all later snapshots too. */
    bool is_moving;
};

/* Makes the pins of a new handle known, or clears those of one whose thread has vanished. */
void pins_install(struct pins *pins, unsigned slot);

/* The owner's side. All of it is wait-free. */

/* Relaxed: it has settled by the time that begin returns. */
static inline uint64_t snapshot_of(const struct pins *pins)
{
    return atomic_load_explicit(&pins->snapshot, memory_order_relaxed);
}

/* Sequentially consistent: the store precedes the next load of the clock. Pairs with the fence
 * that a reclaimer runs before pin_read(). */
static inline uint64_t snapshot_announce(struct pins *pins, uint64_t snapshot)
{
    return atomic_exchange_explicit(&pins->snapshot, snapshot, memory_order_seq_cst);
}

uint64_t snapshot_take_again(struct pins *pins, bool was_parked);

/* Announces the newest snapshot. Gives the stamp of its newest commit, which may be pending; or if
 * the clock has moved on since, a stamp of that sequence for which commit_is_applied() holds. */
static inline uint64_t snapshot_take(struct pins *pins)
{
    const uint64_t newest = clock_newest();
    const bool was_parked = snapshot_announce(pins, stamp_sequence(newest)) == PARKED;

    return likely(!was_parked && clock_newest() == newest) ? newest
                                                           : snapshot_take_again(pins, was_parked);
}

/* Release: whatever the handle did under the pin, applying its commit included, is done. Pairs with
 * the loads in pin_read() and commit_is_applied(). */
static inline void snapshot_end(struct pins *pins)
{
    atomic_store_explicit(&pins->snapshot, NEVER, memory_order_release);
}

/* Set before the first snapshot, whose fence covers it, and cleared after the last has ended.
 * Release: pairs with the loads in pin_read() and pin_for_help(). */
static inline void snapshot_set_floor(struct pins *pins, uint64_t floor)
{
    atomic_store_explicit(&pins->floor, floor, memory_order_release);
}

/* Relaxed: snapshot_end() follows. */
static inline void snapshot_note_overtaken(struct pins *pins, uint64_t sequence)
{
    atomic_store_explicit(&pins->overtaken, sequence, memory_order_relaxed);
}

/* Pins the blocks that the owner of a pending commit can reach. False if it has finished. Either
 * way unpin_after_help() follows. */
bool pin_for_help(struct pins *pins, uint64_t stamp);
/* Pins the blocks that are alive now, beside any that it has pinned in this way already. For a
 * handle that is listed and is helping nobody. That call follows too. */
void pin_present_blocks(struct pins *pins);
void unpin_after_help(struct pins *pins);

/* Of the blocks that are alive now, the handle pins those born no later than this. NEVER if it pins
 * nothing. Relaxed: it stored both. */
static inline uint64_t pin_reach(const struct pins *pins)
{
    const uint64_t helping = atomic_load_explicit(&pins->helping, memory_order_relaxed);
    return helping != NEVER ? helping : snapshot_of(pins);
}

/* Any thread's side. All of it is wait-free. */

/* Has the commit, which the clock showed, reached all its locations? Writes nothing. */
bool commit_is_applied(uint64_t stamp);

/* Has the handle a snapshot, or is it taking one? */
bool pin_is_held(unsigned slot);

/*
 * The handle's pin, exact as far as snapshots before `below` go. The caller knows that the clock
 * has reached `below`, and has run a sequentially consistent fence since.
 */
struct pin pin_read(unsigned slot, uint64_t below);

/* The blocks that the handle keeps alive as a helper. Read these after every pin_read(), and after
 * a sequentially consistent fence: a helper takes over from the pin of the commit's owner. */
struct pin pin_read_helping(unsigned slot);

/* No transaction that is open, or that begins later, has or had a snapshot before this one. */
uint64_t pins_oldest(void);

/*
 * The newest commit of plain words whose transaction was overtaken by another, among those that the
 * caller has seen end. It may have stored to memory that the other unlinked. The stamp outlasts the
 * memory, so that cannot go back to ordinary code while a snapshot from before this is open.
 */
uint64_t pins_newest_overtaken(void);

/* True if the handle is idle, and will list its slot when it next begins. */
bool pin_try_park(unsigned slot);

#endif
