/* Announcing snapshots and reading the announcements; snapshot.h has the protocol. */
#include "snapshot/snapshot.h"

/* Above every sequence. The low bits count, so that a slow reclaimer cannot decide a later one. */
#define UNDECIDED (UINT64_C(1) << 62)

static struct pins *pins_at[SLOTS];

/* Relaxed: no other thread knows the handle yet, or there is no other thread. */
void pins_install(struct pins *pins, unsigned slot)
{
    pins->slot = slot;
    atomic_store_explicit(&pins->snapshot, slot == JANITOR_SLOT ? NEVER : PARKED,
                          memory_order_relaxed);
    atomic_store_explicit(&pins->floor, NEVER, memory_order_relaxed);
    atomic_store_explicit(&pins->helping, NEVER, memory_order_relaxed);
    pins_at[slot] = pins;
}

/* Replaces `undecided` by the clock. Returns whatever is announced afterwards. */
static uint64_t decide(struct pins *pins, uint64_t undecided)
{
    const uint64_t now = stamp_sequence(clock_newest());
    /* Sequentially consistent: whoever loses sees the commits in the winner's snapshot. Pairs
     * with this same CAS on the other thread. */
    return atomic_compare_exchange_strong_explicit(&pins->snapshot, &undecided, now,
                                                   memory_order_seq_cst, memory_order_seq_cst)
               ? now
               : undecided;
}

uint64_t snapshot_take_again(struct pins *pins, bool was_parked)
{
    const uint64_t undecided = UNDECIDED | ++pins->announcements;

    if (was_parked)
        registry_list(pins->slot);
    snapshot_announce(pins, undecided);
    const uint64_t snapshot = decide(pins, undecided);
    const uint64_t newest = clock_newest();
    return stamp_sequence(newest) == snapshot ? newest : stamp_make(snapshot, 0);
}

/* The owner's snapshot precedes its own commit until that is applied. Sequentially consistent: see
 * pin_for_help(). It also acquires, and pairs with snapshot_end(). */
static bool owner_has_finished(uint64_t stamp)
{
    return atomic_load_explicit(&pins_at[stamp_slot(stamp)]->snapshot, memory_order_seq_cst) >=
           stamp_sequence(stamp);
}

bool commit_is_applied(uint64_t stamp)
{
    return clock_is_marked(stamp) || clock_newest() != stamp || owner_has_finished(stamp);
}

bool pin_for_help(struct pins *pins, uint64_t stamp)
{
    const struct pins *owner = pins_at[stamp_slot(stamp)];
    /* Acquire: if either is from after the commit, so is the check below. Pairs with the stores
     * that end a transaction. */
    const uint64_t floor = atomic_load_explicit(&owner->floor, memory_order_acquire);
    const uint64_t snapshot = atomic_load_explicit(&owner->snapshot, memory_order_acquire);

    /* Release: pairs with pin_read_helping(). Sequentially consistent: the owner is seen to be
     * still pinned after this store, so a reclaimer that finds it unpinned finds this pin. Pairs
     * with the fence between a reclaimer's two passes. */
    atomic_store_explicit(&pins->helping_floor, earlier(floor, snapshot), memory_order_release);
    atomic_store_explicit(&pins->helping, stamp_sequence(stamp), memory_order_seq_cst);
    return !owner_has_finished(stamp);
}

void pin_present_blocks(struct pins *pins)
{
    const uint64_t now = stamp_sequence(clock_newest());

    /* Release and sequentially consistent, as in pin_for_help(): a reclaimer finds this pin, or the
     * caller finds the block unlinked. The load is of this thread's own store. */
    if (atomic_load_explicit(&pins->helping, memory_order_relaxed) == NEVER)
        atomic_store_explicit(&pins->helping_floor, now, memory_order_release);
    atomic_store_explicit(&pins->helping, now, memory_order_seq_cst);
}

void unpin_after_help(struct pins *pins)
{
    /* Release: the locations are no longer touched. Pairs with pin_read_helping(). */
    atomic_store_explicit(&pins->helping, NEVER, memory_order_release);
}

/* Acquire: pairs with snapshot_announce() and snapshot_end(). */
static uint64_t load_snapshot(unsigned slot)
{
    return atomic_load_explicit(&pins_at[slot]->snapshot, memory_order_acquire);
}

bool pin_is_held(unsigned slot)
{
    return load_snapshot(slot) < PARKED;
}

struct pin pin_read(unsigned slot, uint64_t below)
{
    uint64_t snapshot = load_snapshot(slot);

    if (snapshot >= UNDECIDED && snapshot < PARKED)
        snapshot = decide(pins_at[slot], snapshot);
    /* Acquire: pairs with snapshot_set_floor(), so a cleared floor means a finished use. */
    const uint64_t floor = atomic_load_explicit(&pins_at[slot]->floor, memory_order_acquire);

    if (snapshot >= PARKED || (snapshot >= UNDECIDED && floor == NEVER))
        return (struct pin){NEVER, NEVER, false};
    /* Undecided once more: the result will be `below` or later, but the floor may be older. */
    if (snapshot >= UNDECIDED)
        snapshot = later(below, floor);
    return (struct pin){earlier(floor, snapshot), snapshot, floor != NEVER};
}

struct pin pin_read_helping(unsigned slot)
{
    const struct pins *pins = pins_at[slot];
    /* Acquire: both pair with pin_for_help(). If the floor is already that of a later commit, then
     * the help that was seen is over. */
    const uint64_t helping = atomic_load_explicit(&pins->helping, memory_order_acquire);

    if (helping == NEVER)
        return (struct pin){NEVER, NEVER, false};
    return (struct pin){atomic_load_explicit(&pins->helping_floor, memory_order_acquire), helping,
                        false};
}

uint64_t pins_oldest(void)
{
    const uint64_t newest = stamp_sequence(clock_newest());
    uint64_t oldest = newest;

    /* Pairs with snapshot_announce(). */
    atomic_thread_fence(memory_order_seq_cst);
    FOR_EACH_LISTED(slot)
        oldest = earlier(oldest, pin_read(slot, newest).floor);
    return oldest;
}

uint64_t pins_newest_overtaken(void)
{
    uint64_t newest = 0;

    /* Relaxed: seeing a transaction end has ordered it. */
    for (unsigned slot = 0; slot < registry_size(); slot++)
        newest =
            later(newest, atomic_load_explicit(&pins_at[slot]->overtaken, memory_order_relaxed));
    return newest;
}

bool pin_try_park(unsigned slot)
{
    uint64_t idle = load_snapshot(slot);

    /* Sequentially consistent: pairs with snapshot_announce(). */
    return idle == PARKED ||
           (idle == NEVER && slot != JANITOR_SLOT &&
            atomic_compare_exchange_strong(&pins_at[slot]->snapshot, &idle, PARKED));
}
