/*
 * The commit protocol.
 *
 * 1. Read the clock, and see to it that the commit there is applied. Until the clock moves, no
 *    location changes.
 * 2. Validate: no location that matters has a stamp from after the snapshot.
 * 3. Draft a log entry for each write, and seal them with the next stamp.
 * 4. CAS the clock to that stamp. This is the linearization point. Losing is no conflict: go to 1.
 * 5. Publish the entries, apply them, and mark the commit applied. Any thread can do this step from
 *    the log (apply.h).
 *
 * Most commits take short_cut.c, which makes the same steps without their exceptions.
 */
#include "transaction/commit.h"

#include "blocks/reclaim.h"
#include "versions/evacuate.h"

/* Beside the result codes: the writes have changed, so the commit starts again. */
#define AMENDED 1

static NOINLINE int conflict_on(mvstm_tx *tx, location where)
{
    tx->last_conflict = where;
    return MVSTM_CONFLICT;
}

/* Step 1. */
static ALWAYS_INLINE uint64_t settled_clock(mvstm_tx *tx)
{
    const uint64_t seen = clock_newest();

    if (unlikely(!clock_is_marked(seen)))
        commit_finish(tx, seen);
    return seen;
}

int commit_validate_reads(mvstm_tx *tx)
{
    const uint64_t limit = tx->begin_limit;

    for (const uintptr_t *read = tx->read_log.entries, *end = tx->front.reads.next; read != end;
         read++) {
        const location where = read_location(*read);
        if (unlikely(location_stamp(where, limit) >= limit) && read_matters(tx, *read))
            return conflict_on(tx, where);
    }
    return (tx->state & TX_LOST_READS) && tx->front.writes.count != 0 &&
                   !(tx->state & MOVING_LEVELS) && (tx->state & (MVSTM_SERIALIZABLE | TX_HAS_ADDS))
               ? MVSTM_ENOMEM
               : MVSTM_OK;
}

static NOINLINE _Atomic uint64_t *obtain_stamp_again(mvstm_tx *tx, location where)
{
    reclaim_everything();
    return shadow_obtain(&plain_stamps, where, &tx->cache, WITHIN_LIMIT);
}

/* Gives a plain word a place for its stamp, and reads it with the exact one. */
static ALWAYS_INLINE int prepare_word(mvstm_tx *tx, location where, struct version *old)
{
    if (unlikely(where >> SHADOW_ADDRESS_BITS != 0))
        return transaction_misuse(tx, "a store to an address of more than 48 bits");

    const _Atomic uint64_t *stamp = shadow_obtain(&plain_stamps, where, &tx->cache, WITHIN_LIMIT);
    if (unlikely(!stamp) && !(stamp = obtain_stamp_again(tx, where)))
        return MVSTM_ENOMEM;
    old->value = plain_value(where);
    old->stamp = stamp_load(stamp);
    return MVSTM_OK;
}

/* Step 2 for the writes, and step 3 but for the seal. */
static ALWAYS_INLINE int draft_writes(mvstm_tx *tx, struct log *log)
{
    const struct mvstm__put *write = tx->front.writes.entries;
    const struct mvstm__put *const end = write + tx->front.writes.count;
    const uint64_t conflicts_from = tx->state & MOVING_LEVELS ? NEVER : tx->begin_limit;
    unsigned way = restartable_support();

    for (uint64_t position = log_tail(log); write != end; write++, position++) {
        struct change change = {write->where, write->value, 0, 0};
        struct version old;

        if (location_is_plain(change.where)) {
            const int result = prepare_word(tx, change.where, &old);
            if (unlikely(result != MVSTM_OK))
                return result;
            if (write_bytes(write) != ALL_BYTES)
                change.value = overlay(old.value, change.value, write_bytes(write));
            way |= WAY_HAS_PLAIN;
        } else {
            old = var_load(location_address(change.where));
        }
        if (unlikely(write_is_add(write)))
            change.value += old.value;
        else if (unlikely(old.stamp >= conflicts_from))
            return conflict_on(tx, change.where);
        change.old_value = old.value;
        change.since = commit_since(change.where, old.stamp, write_bytes(write));
        log_entry_store(log_entry_at(log, position), &change);
    }
    apply_prepare(&tx->applying, way);
    return MVSTM_OK;
}

static ALWAYS_INLINE int validate_and_draft(mvstm_tx *tx, struct log *log, uint64_t seen)
{
    if (unlikely(tx->state & TX_MAY_AMEND) && seen >= tx->begin_limit && tx->amend(tx))
        return tx->error != MVSTM_OK ? tx->error : AMENDED;
    if ((tx->state & TX_VALIDATES_READS) && seen >= tx->begin_limit) {
        const int result = commit_validate_reads(tx);
        if (result != MVSTM_OK)
            return result;
    }
    return draft_writes(tx, log);
}

/* The five steps. Gives the commit's stamp through `stamp`. */
static ALWAYS_INLINE int publish(mvstm_tx *tx, struct log *log, uint64_t deadline, uint64_t *stamp)
{
    const uint64_t first = log_tail(log);
    const uint64_t seal = first + tx->front.writes.count;
    bool is_watching = false;
    bool draft_stands = false;

    for (;;) {
        const uint64_t seen = settled_clock(tx);

        *stamp = stamp_after(seen, tx->slot);
        if (unlikely(stamp_is_too_late(*stamp)))
            return MVSTM_EOVERFLOW;
        if (likely(!draft_stands)) {
            const int result = validate_and_draft(tx, log, seen);
            if (unlikely(result != MVSTM_OK))
                return result;
            if (unlikely(watch_has_claims()) && contention_give_way(tx, deadline))
                continue;
        }
        if (likely(!draft_stands) || !watch_has_fired(&tx->watcher)) {
            log_seal(log, seal, *stamp);
            if (likely(clock_try_advance(seen, *stamp)))
                break;
        }
        draft_stands = is_watching && !watch_has_fired(&tx->watcher);
        if (!draft_stands)
            is_watching = contention_lost_race(tx, is_watching);
    }
    log_publish(log, seal + 1);
    apply_own(tx, log, first, *stamp);
    return MVSTM_OK;
}

struct log *commit_make_room(mvstm_tx *tx)
{
    struct log *log = logs_make_room(&tx->logs, &tx->front.writes, &tx->cache);

    if (!log) {
        reclaim_everything();
        log = logs_make_room(&tx->logs, &tx->front.writes, &tx->cache);
    }
    reclaim_idle_slots();
    tx->state |= TX_NEEDS_CLEANUP;
    return log;
}

static int commit_writes(mvstm_tx *tx, uint64_t deadline)
{
    uint64_t stamp = 0;
    int result;

    do {
        struct log *log = likely(ring_has_room(&tx->logs, tx->front.writes.count))
                              ? &tx->logs.ring
                              : commit_make_room(tx);
        result = likely(log) ? publish(tx, log, deadline, &stamp) : MVSTM_ENOMEM;
    } while (unlikely(result == AMENDED));
    return commit_conclude(tx, result, stamp_sequence(stamp));
}

int commit_in_general(mvstm_tx *tx, uint64_t deadline)
{
    int result = tx->error;

    if (result == MVSTM_OK && tx->front.writes.count != 0)
        return commit_writes(tx, deadline);
    /* With nothing to write, a transaction stands at its snapshot, unless it ensured a location. */
    if (result == MVSTM_OK && (tx->state & TX_HAS_ENSURES) && settled_clock(tx) >= tx->begin_limit)
        result = commit_validate_reads(tx);
    return commit_conclude(tx, result, tx_snapshot(tx));
}

const void *mvstm_tx_last_conflict(const mvstm_tx *tx)
{
    return tx ? location_address(tx->last_conflict) : NULL;
}
