/*
 * The five steps of commit.c for the common commit: its writes are of one kind and fit the ring,
 * none is an add, and its thread can make restartable stores. It is small enough to stay in
 * registers, and leaves for the general code at the first surprise.
 */
#include "transaction/short_cut.h"

#include "transaction/commit.h"
#include "versions/evacuate.h"

#define UNUSUAL_STATE (MOVING_LEVELS | TX_HAS_ADDS | TX_HAS_ENSURES)

static NOINLINE int after_losing(mvstm_tx *tx, uint64_t deadline)
{
    contention_lost_race(tx, false);
    return commit_in_general(tx, deadline);
}

/* Step 5, whatever of it has been done. */
static NOINLINE int after_winning(mvstm_tx *tx, uint64_t stamp)
{
    struct log *ring = &tx->logs.ring;

    apply_own(tx, ring, log_tail(ring) - 1 - tx->front.writes.count, stamp);
    return commit_conclude(tx, MVSTM_OK, stamp_sequence(stamp));
}

/* Steps 2 and 3 for one write. False on a surprise, which a conflict is too. */
static ALWAYS_INLINE bool draft(const struct mvstm__put *write, bool is_plain, uint64_t limit,
                                struct log_entry *entry, _Atomic uint64_t **cell)
{
    struct change change = {write->where, write->value, 0, 0};
    const unsigned bytes = is_plain ? write_bytes(write) : ALL_BYTES;
    struct version old;

    if (unlikely(location_is_plain(change.where) != is_plain))
        return false;
    if (is_plain) {
        _Atomic uint64_t *stamp = *cell = shadow_try_obtain(&plain_stamps, change.where);
        if (unlikely(!stamp || change.where >> SHADOW_ADDRESS_BITS != 0))
            return false;
        /* Three lines, which would otherwise be fetched while the commit is pending. */
        ck_pr_rfo(location_address(change.where));
        ck_pr_rfo((const void *)stamp);
        ck_pr_rfo((const void *)plain_guard(change.where));
        old.value = plain_value(change.where);
        old.stamp = stamp_load(stamp);
        if (bytes != ALL_BYTES)
            change.value = overlay(old.value, change.value, bytes);
    } else {
        old = var_load((const mvstm_var *)change.where);
    }
    if (unlikely(old.stamp >= limit))
        return false;
    change.old_value = old.value;
    change.since = commit_since(change.where, old.stamp, bytes);
    log_entry_store(entry, &change);
    return true;
}

static ALWAYS_INLINE bool apply(const struct mvstm__put *write, bool is_plain, struct gate gate,
                                _Atomic uint64_t *const *cell)
{
    const location where = write->where;

    if (!is_plain)
        return restartable_store_pair(gate, (void *)where, write->value);

    if (!restartable_store(gate, (void *)*cell, WORD_BYTES, gate.stamp) ||
        !restartable_store(gate, (void *)plain_guard(where), WORD_BYTES, gate.stamp))
        return false;
    if (likely(write_bytes(write) == ALL_BYTES))
        return restartable_store(gate, location_address(where), WORD_BYTES, write->value);

    const unsigned offset = write_bytes(write) == HALF_WORD_BYTES ? 0 : sizeof(uint32_t);
    return write_bytes(write) == HALF_WORD_BYTES << offset &&
           restartable_store(gate, (char *)location_address(where) + offset, sizeof(uint32_t),
                             write->value >> 8 * offset);
}

static ALWAYS_INLINE int short_cut(mvstm_tx *tx, uint64_t deadline, bool is_plain)
{
    struct log *ring = &tx->logs.ring;
    const uint64_t seen = clock_newest();
    const uint64_t stamp = stamp_after(seen, tx->slot);
    const uint64_t limit = tx->begin_limit;

    if (unlikely(!clock_is_marked(seen) || stamp_is_too_late(stamp) || watch_has_claims() ||
                 restartable_support() != FENCE_RESTARTS_PAIRS))
        return commit_in_general(tx, deadline);
    if (unlikely(tx->state & MVSTM_SERIALIZABLE) && seen >= limit &&
        commit_validate_reads(tx) != MVSTM_OK)
        return commit_in_general(tx, deadline);

    const struct mvstm__put *const first = tx->front.writes.entries;
    const struct mvstm__put *write = first;
    const struct mvstm__put *const end = first + tx->front.writes.count;
    struct log_entry *const entries = ring->entries;
    uint64_t position = log_tail(ring);
    _Atomic uint64_t *cells[HALF_RING]; /* where the stamps of plain words go */
    _Atomic uint64_t **cell = cells;
    do {
        if (!draft(write, is_plain, limit, &entries[position++ % RING_ENTRIES], cell++))
            return commit_in_general(tx, deadline);
    } while (++write != end);
    apply_prepare(&tx->applying, FENCE_RESTARTS_PAIRS | (is_plain ? WAY_HAS_PLAIN : 0));
    log_seal(ring, position, stamp);
    if (unlikely(!clock_try_advance(seen, stamp)))
        return after_losing(tx, deadline);

    log_publish(ring, position + 1);
    write = first;
    cell = cells;
    do {
        if (unlikely(!apply(write, is_plain, (struct gate){&tx->applying.closed, stamp}, cell++)))
            return after_winning(tx, stamp);
    } while (++write != end);
    restartable_end();
    if (unlikely((is_plain && !apply_close_alone(&tx->applying, stamp)) || watch_has_any()))
        return after_winning(tx, stamp);
    clock_mark_applied(stamp);
    return commit_conclude(tx, MVSTM_OK, stamp_sequence(stamp));
}

static NOINLINE int short_cut_for_vars(mvstm_tx *tx, uint64_t deadline)
{
    return short_cut(tx, deadline, false);
}

static NOINLINE int short_cut_for_words(mvstm_tx *tx, uint64_t deadline)
{
    return short_cut(tx, deadline, true);
}

static ALWAYS_INLINE int take_short_cut(mvstm_tx *tx, uint64_t deadline)
{
    clock_prefetch();
    return location_is_plain(tx->front.writes.entries[0].where) ? short_cut_for_words(tx, deadline)
                                                                : short_cut_for_vars(tx, deadline);
}

static NOINLINE int after_filling_the_ring(mvstm_tx *tx, uint64_t deadline)
{
    return tx->front.writes.count < HALF_RING && commit_make_room(tx)
               ? take_short_cut(tx, deadline)
               : commit_in_general(tx, deadline);
}

static ALWAYS_INLINE int commit(mvstm_tx *tx, uint64_t deadline)
{
    RECORD(pre, tx->slot, RECORD_COMMIT, NULL, 0);
    if (unlikely((tx->state & UNUSUAL_STATE) || tx->error != MVSTM_OK))
        return commit_in_general(tx, deadline);
    if (tx->front.writes.count == 0)
        return commit_conclude(tx, MVSTM_OK, tx_snapshot(tx));
    return likely(ring_has_room(&tx->logs, tx->front.writes.count))
               ? take_short_cut(tx, deadline)
               : after_filling_the_ring(tx, deadline);
}

int commit_until(mvstm_tx *tx, uint64_t deadline)
{
    return commit(tx, deadline);
}

int mvstm_commit(mvstm_tx *tx)
{
    if (likely(tx && (tx->state & (TX_OPEN | TX_IN_BODY)) == TX_OPEN)) {
        RECORD(frames_gone, tx->slot, __builtin_frame_address(0));
        return commit(tx, NEVER);
    }
    if (tx_is_open(tx))
        return transaction_refuse(tx, "mvstm_commit inside a body");
    return transaction_misuse(tx, "mvstm_commit with no transaction open");
}
