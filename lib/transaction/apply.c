/*
 * Applying a commit; apply.h has the protocol. A helper may stall at any point and resume long
 * after the commit has returned. Its CASes then fail, as stamps only grow, but the vars must still
 * be there: so it first pins the blocks that the commit's owner could reach.
 */
#include "transaction/apply.h"

#include "transaction/slots.h"
#include "transaction/tx.h"
#include "watch/line.h"
#include "watch/signal.h"

/* An owner that is running finishes within a few cache misses, and helping it would cost more. */
#ifndef PATIENCE_POLLS
#define PATIENCE_POLLS 48U
#endif
#define POLL_NS 40U
#define FIRST_WAIT_NS NS_PER_US
#define LONGEST_WAIT_NS (NS_PER_MS / 10)

/* Sequentially consistent: pairs with close_gate(). */
static bool is_closed(struct gate gate)
{
    return atomic_load(gate.closed) >= gate.stamp;
}

/* A gate with no word stands for a thread that is alone in storing. Release: pairs with the loads
 * of a plain word, of its guard and of its stamp. */
static ALWAYS_INLINE void store(struct gate gate, void *target, size_t size, uint64_t value)
{
    if (gate.closed) {
        while (unlikely(!restartable_store(gate, target, size, value)) && !is_closed(gate))
            continue;
    } else if (size == sizeof(uint64_t)) {
        __atomic_store_n((mvstm__any64 *)target, value, __ATOMIC_RELEASE);
    } else if (size == sizeof(uint32_t)) {
        __atomic_store_n((mvstm__any32 *)target, (uint32_t)value, __ATOMIC_RELEASE);
    } else {
        __atomic_store_n((unsigned char *)target, (unsigned char)value, __ATOMIC_RELEASE);
    }
}

static void store_part(struct gate gate, char *word, mvstm_word value, unsigned bytes)
{
    while (bytes != 0) {
        const unsigned offset = (unsigned)__builtin_ctz(bytes);
        if (offset % sizeof(uint32_t) == 0 && (~bytes >> offset & HALF_WORD_BYTES) == 0) {
            store(gate, word + offset, sizeof(uint32_t), value >> 8 * offset);
            bytes -= HALF_WORD_BYTES << offset;
        } else {
            store(gate, word + offset, 1, value >> 8 * offset);
            bytes &= bytes - 1;
        }
    }
}

static ALWAYS_INLINE void apply_to_word(struct gate gate, const struct change *change)
{
    /* The owner keeps its page. If that has gone, then the gate is closed. */
    _Atomic uint64_t *stamp = shadow_find(&plain_stamps, change->where);

    if (unlikely(!stamp))
        return;
    store(gate, (void *)stamp, WORD_BYTES, gate.stamp);
    store(gate, (void *)plain_guard(change->where), WORD_BYTES, gate.stamp);
    if (likely(change_bytes(change) == ALL_BYTES))
        store(gate, location_address(change->where), WORD_BYTES, change->value);
    else
        store_part(gate, location_address(change->where), change->value, change_bytes(change));
}

static void notify(mvstm_tx *tx, const struct change *change)
{
    watch_notify_self(&tx->watcher, change->where);
    watch_notify(&tx->watcher, change->where);
    if (location_is_plain(change->where))
        return;
    watch_notify_self(&tx->watcher, line_of(change->where));
    line_notify(&tx->watcher, change->where, change->value - change->old_value);
}

static uint64_t wait_longer(uint64_t wait)
{
    os_pause_ns(wait);
    return earlier(2 * wait, LONGEST_WAIT_NS);
}

/* The fence fails only if the process has forbidden itself membarrier(2) after starting to use it.
 * Later commits then make no restartable stores. */
static void shut_out_helpers(struct applying *applying, uint64_t stamp)
{
    for (uint64_t wait = FIRST_WAIT_NS; !apply_close_alone(applying, stamp) && !heavy_fence();)
        wait = wait_longer(wait);
}

void apply_own(mvstm_tx *tx, const struct log *log, uint64_t first, uint64_t stamp)
{
    /* Relaxed: this thread stored it. */
    const unsigned way = atomic_load_explicit(&tx->applying.way, memory_order_relaxed);
    const bool restarts = way_support(way) >= FENCE_RESTARTS;
    const struct gate gate = {restarts ? &tx->applying.closed : NULL, stamp};
    const uint64_t end = first + tx->front.writes.count;

    for (uint64_t position = first; position != end; position++) {
        const struct change change = log_entry_load(log_entry_at(log, position));
        if (location_is_plain(change.where))
            apply_to_word(gate, &change);
        else if (way_support(way) != FENCE_RESTARTS_PAIRS ||
                 !restartable_store_pair(gate, location_address(change.where), change.value))
            apply_by_cas(location_address(change.where), change.value, stamp);
    }
    if (restarts)
        restartable_end();
    if (way & WAY_HAS_PLAIN)
        shut_out_helpers(&tx->applying, stamp);
    for (uint64_t position = first; position != end && watch_concerns_owner(&tx->watcher);
         position++) {
        const struct change change = log_entry_load(log_entry_at(log, position));
        notify(tx, &change);
    }
    clock_mark_applied(stamp);
    if (tx->watcher.owes_signals)
        signal_deliver(&tx->watcher);
}

/* Sequentially consistent: pairs with apply_close_alone(). Does nothing once a later commit has
 * any. */
static void count_helper(struct applying *owner, uint64_t stamp, int change)
{
    const uint64_t none = stamp_make(stamp_sequence(stamp), 0);
    uint64_t helpers = atomic_load(&owner->helpers);

    while (stamp_sequence(helpers) <= stamp_sequence(stamp) &&
           !atomic_compare_exchange_weak(&owner->helpers, &helpers,
                                         later(helpers, none) + (uint64_t)change))
        continue;
}

/* Sequentially consistent: pairs with is_closed(), and with the look that each store takes. */
static void close_gate(struct applying *owner, uint64_t stamp)
{
    raise_to(&owner->closed, stamp);
}

/* It stops early if another thread has finished. */
static void apply_from_log(mvstm_tx *tx, struct log_walk *walk, struct gate gate)
{
    struct change change;

    log_walk_publish(walk);
    while (!clock_is_marked(gate.stamp) && log_walk_next(walk, &change)) {
        if (location_is_plain(change.where))
            apply_to_word(gate, &change);
        else
            apply_by_cas(location_address(change.where), change.value, gate.stamp);
        if (tx && watch_has_any())
            notify(tx, &change);
    }
}

/* False, with nothing stored, if that is not safe for this thread. */
static bool store_words(mvstm_tx *tx, struct log_walk *walk, struct applying *owner, uint64_t stamp)
{
    if (restartable_support() < FENCE_RESTARTS)
        return false;
    count_helper(owner, stamp, 1);
    const bool is_counted = heavy_fence();
    if (is_counted) {
        apply_from_log(tx, walk, (struct gate){&owner->closed, stamp});
        restartable_end();
    }
    count_helper(owner, stamp, -1);
    return is_counted;
}

/* False if the commit still needs another thread. */
static bool help(mvstm_tx *tx, uint64_t stamp)
{
    struct applying *owner = &tx_at(stamp_slot(stamp))->applying;
    /* Acquire: it is this commit's if that is still pending below. Pairs with apply_prepare(). */
    const unsigned way = atomic_load_explicit(&owner->way, memory_order_acquire);
    const bool owner_restarts = way_support(way) >= FENCE_RESTARTS;
    struct log_walk walk;
    const bool is_pending = log_walk_pending(&walk, stamp);
    bool has_stored = is_pending;

    if (is_pending && (way & WAY_HAS_PLAIN))
        has_stored = owner_restarts && store_words(tx, &walk, owner, stamp);
    else if (is_pending)
        apply_from_log(tx, &walk, (struct gate){&owner->closed, stamp});
    log_walk_end(&walk);
    if (!has_stored)
        return !is_pending;
    counter_increment(&tx->counters.helps);
    close_gate(owner, stamp);
    return !owner_restarts || heavy_fence();
}

bool commit_try_finish(mvstm_tx *tx, uint64_t stamp)
{
    bool is_applied = commit_is_applied(stamp);

    if (!is_applied) {
        is_applied = !pin_for_help(&tx->pins, stamp) || help(tx, stamp);
        unpin_after_help(&tx->pins);
    }
    if (is_applied && !clock_is_marked(stamp) && clock_newest() == stamp)
        clock_mark_applied(stamp);
    signal_deliver(&tx->watcher);
    return is_applied;
}

void commit_finish(mvstm_tx *tx, uint64_t stamp)
{
    for (unsigned polls = 0; polls < PATIENCE_POLLS; polls++) {
        if (clock_is_marked(stamp) || clock_newest() != stamp)
            return;
        os_pause_ns(POLL_NS);
    }
    for (uint64_t wait = FIRST_WAIT_NS; !commit_try_finish(tx, stamp);)
        wait = wait_longer(wait);
}

void commit_finish_alone(uint64_t stamp)
{
    if (commit_is_applied(stamp))
        return;

    struct log_walk walk;
    if (log_walk_pending(&walk, stamp))
        apply_from_log(NULL, &walk, (struct gate){NULL, stamp});
    log_walk_end(&walk);
    clock_mark_applied(stamp);
}
