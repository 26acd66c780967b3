/* Making room in a log, by handing its old values to the snapshots that can read them. */
#include "core/log.h"

#include "core/kept.h"
#include "core/reclaim.h"
#include "core/registry.h"
#include "core/snapshot.h"
#include "platform/os.h"

#define HALF_RING (RING_ENTRIES / 2)
#define RING_BYTES ((RING_ENTRIES * sizeof(struct log_entry) + GRANULE - 1) / GRANULE * GRANULE)

/* Entries of one log, as offsets from `start`, that some snapshot may be able to read. */
struct candidates {
    const struct log *log;
    uint64_t start;
    uint64_t newest; /* the sequence of the last entry that was looked at */
    size_t count;
    uint16_t offsets[HALF_RING];
};

/* The snapshot for which `reader` needs old values from commits up to `newest`, and through
 * `from`, the first stamp that it needs them from. NEVER if it needs none. */
static uint64_t snapshot_in_need(mvstm_tx *reader, uint64_t newest, uint64_t *from)
{
    const uint64_t snapshot = pin_read(reader, newest).snapshot;
    /* Relaxed: pin_read() has acquired the reset that ended the previous transaction. */
    const uint64_t absorbed = atomic_load_explicit(&reader->pins.absorbed, memory_order_relaxed);
    const uint64_t has_up_to = absorbed > snapshot ? absorbed : snapshot;

    if (has_up_to >= newest)
        return NEVER;
    *from = snapshot_limit(has_up_to);
    return snapshot;
}

static bool hand_over(mvstm_tx *tx, const struct candidates *candidates, mvstm_tx *reader,
                      enum demand demand)
{
    uint64_t from;
    const uint64_t snapshot = snapshot_in_need(reader, candidates->newest, &from);
    if (snapshot == NEVER)
        return true;

    struct var_slot values[HALF_RING];
    size_t count = 0;
    for (size_t i = 0; i < candidates->count; i++) {
        const struct change change = log_entry_load(
            log_entry_at(candidates->log, candidates->start + candidates->offsets[i]));
        values[count] = (struct var_slot){change.var, change.old_value};
        count += (change.since < snapshot_limit(snapshot)) & (change.stamp >= from);
    }
    return count == 0 || kept_add(tx, reader, snapshot, values, count, demand);
}

/* Few entries are old enough even for the youngest snapshot in need, so they are sifted once. */
static void find_candidates(const mvstm_tx *tx, struct candidates *candidates, uint64_t end)
{
    uint64_t youngest_limit = 0;
    size_t count = 0;

    for (mvstm_tx *reader = registry_first(); reader; reader = registry_next(reader)) {
        uint64_t from;
        const uint64_t snapshot =
            reader == tx ? NEVER : snapshot_in_need(reader, candidates->newest, &from);
        if (snapshot != NEVER && snapshot_limit(snapshot) > youngest_limit)
            youngest_limit = snapshot_limit(snapshot);
    }
    for (uint64_t position = candidates->start; youngest_limit != 0 && position < end; position++) {
        const struct log_entry *entry = log_entry_at(candidates->log, position);
        candidates->offsets[count] = (uint16_t)(position - candidates->start);
        /* Relaxed: the caller wrote it. */
        count += atomic_load_explicit(&entry->since, memory_order_relaxed) < youngest_limit;
    }
    candidates->count = count;
}

/* Frees the oldest entries of the caller's own log, up to HALF_RING of them. */
static bool evacuate(mvstm_tx *tx, struct log *log, enum demand demand)
{
    const uint64_t start = log_head(log);
    const uint64_t end = log_tail(log) - start > HALF_RING ? start + HALF_RING : log_tail(log);
    const unsigned served_slots = log->served_end == end ? log->served_slots : 0;
    struct candidates candidates = {
        .log = log,
        .start = start,
        .newest = stamp_sequence(log_entry_load(log_entry_at(log, end - 1)).stamp),
    };

    /* Pairs with announce_and_fence(). The clock has reached `newest`: that CAS won or lost. */
    atomic_thread_fence(memory_order_seq_cst);
    find_candidates(tx, &candidates, end);

    for (mvstm_tx *reader = candidates.count != 0 ? registry_first() : NULL; reader;
         reader = registry_next(reader)) {
        if (reader == tx || reader->slot < served_slots ||
            hand_over(tx, &candidates, reader, demand))
            continue;
        log->served_end = end;
        log->served_slots = reader->slot;
        return false;
    }
    /* Release: pairs with log_head(). */
    atomic_store_explicit(&log->head, end, memory_order_release);
    return true;
}

static bool evacuate_all(mvstm_tx *tx, struct log *log)
{
    while (log_head(log) != log_tail(log)) {
        if (!evacuate(tx, log, BEYOND_LIMIT))
            return false;
    }
    return true;
}

/* Relaxed: only the owner changes it. */
static struct log *own_overflow(const mvstm_tx *tx)
{
    return (struct log *)atomic_load_explicit(&tx->overflow, memory_order_relaxed);
}

bool log_drop_overflow(mvstm_tx *tx)
{
    struct log *log = own_overflow(tx);
    if (!log)
        return true;
    if (!evacuate_all(tx, log))
        return false;
    hazard_withdraw(&tx->overflow);
    return true;
}

static struct log *new_overflow(mvstm_tx *tx, size_t count)
{
    if (!log_drop_overflow(tx))
        return NULL;
    /* An overflow log is emptied after its commit, too late to refuse, so the next one pays. */
    if (budget_is_exceeded())
        reclaim_everything();
    if (budget_is_exceeded())
        return NULL;
    /* The size is a multiple of the struct's alignment, and so is each object of that class. */
    struct log *log = reclaim_alloc(tx, sizeof *log, WITHIN_LIMIT);
    void *entries = log ? reclaim_alloc(tx, count * sizeof(struct log_entry), WITHIN_LIMIT) : NULL;
    if (!entries) {
        pool_free(log);
        return NULL;
    }
    *log = (struct log){.guarded.buffer = entries, .index_mask = UINT64_MAX};
    tx->state |= TX_UNTIDY;
    /* Release: pairs with hazard_take(). */
    atomic_store_explicit(&tx->overflow, &log->guarded, memory_order_release);
    return log;
}

/* The ring's mapping stays for good, since a reader may be in it at any time. It may exceed the
 * limit, or a new handle could not make the commit that frees memory. */
static bool occupy_ring(mvstm_tx *tx)
{
    if (!budget_charge(RING_BYTES, BEYOND_LIMIT))
        return false;
    if (!tx->ring.guarded.buffer)
        tx->ring.guarded.buffer = os_map(RING_BYTES);
    if (!tx->ring.guarded.buffer)
        budget_refund(RING_BYTES);
    return tx->ring.guarded.buffer != NULL;
}

struct log *log_make_room(mvstm_tx *tx, size_t count)
{
    /* Relaxed: the CAS of each later commit publishes it to that commit's helpers. */
    atomic_store_explicit(&tx->fences, heavy_fence_support(), memory_order_relaxed);

    if (count > HALF_RING)
        return new_overflow(tx, count);
    /* One may be left from a commit after which memory was too short to empty it. */
    log_drop_overflow(tx);
    if (tx->ring_end != 0) {
        if (log_head(&tx->ring) != log_tail(&tx->ring) && !evacuate(tx, &tx->ring, WITHIN_LIMIT))
            return NULL;
    } else if (!occupy_ring(tx)) {
        reclaim_everything();
        if (!occupy_ring(tx))
            return NULL;
    }
    tx->ring_end = log_head(&tx->ring) + RING_ENTRIES;
    return &tx->ring;
}

/* The position of the first entry with this stamp or a later one. */
static uint64_t position_of(const struct log *log, uint64_t stamp)
{
    uint64_t position = log_tail(log);
    while (position > log_head(log) &&
           log_entry_load(log_entry_at(log, position - 1)).stamp >= stamp)
        position--;
    return position;
}

void log_void(struct log *log, uint64_t stamp)
{
    /* Relaxed: an entry is true either way. */
    for (uint64_t position = position_of(log, stamp); position < log_tail(log); position++)
        atomic_store_explicit(&log_entry_at(log, position)->since, NEVER, memory_order_relaxed);
}

void log_retract(mvstm_tx *tx, uint64_t stamp)
{
    log_publish(&tx->ring, position_of(&tx->ring, stamp));
    if (own_overflow(tx))
        log_publish(own_overflow(tx), position_of(own_overflow(tx), stamp));
}

bool log_release(mvstm_tx *tx)
{
    if (!log_drop_overflow(tx) || !evacuate_all(tx, &tx->ring))
        return false;
    if (tx->ring_end != 0) {
        os_discard(tx->ring.guarded.buffer, RING_BYTES);
        budget_refund(RING_BYTES);
        tx->ring_end = 0;
    }
    return true;
}

struct log_walk log_walk_begin(mvstm_tx *reader, const mvstm_tx *owner, uint64_t oldest)
{
    const struct log *overflow = (struct log *)hazard_take(reader, HAZARD_LOG, &owner->overflow);
    const struct log *first = overflow ? overflow : &owner->ring;
    return (struct log_walk){reader, first, overflow ? &owner->ring : NULL, log_tail(first),
                             oldest};
}
