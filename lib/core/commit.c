/*
 * The commit protocol.
 *
 * 1. Read the clock, and see to it that the commit there is applied. Until the clock moves, no var
 *    changes.
 * 2. Validate: no var that matters has a stamp from after the snapshot.
 * 3. Publish a log entry for each write, with the next stamp.
 * 4. CAS the clock to that stamp. This is the linearization point. Losing is no conflict: go to 1.
 * 5. Apply the writes to the vars, wake their watchers, and mark the commit applied. Any thread can
 *    do this step from the log (help.c).
 */
#include "core/commit.h"

#include "core/actions.h"
#include "core/block.h"
#include "core/contention.h"
#include "core/help.h"
#include "core/log.h"
#include "core/snapshot.h"
#include "core/transaction.h"
#include "core/watch.h"
#include "core/write_set.h"
#include "record/record.h"

/* An outcome of one attempt, beside the public codes. */
#define LOST_RACE 1

struct version_clock version_clock;

static bool has_changed(const mvstm_tx *tx, const mvstm_var *var)
{
    return var_load(var).stamp >= tx->begin_limit;
}

static bool ensured_var_changed(const mvstm_tx *tx)
{
    for (size_t i = 0; i < tx->action_count; i++) {
        if (tx->actions[i].kind == ACTION_ENSURE && has_changed(tx, tx->actions[i].var))
            return true;
    }
    return false;
}

/* Reads matter at MVSTM_SERIALIZABLE, and where they make an add an ordinary write. */
static int validate_reads(mvstm_tx *tx)
{
    if (!(tx->state & (MVSTM_SERIALIZABLE | TX_HAS_ADDS)) || (tx->state & MOVING_LEVELS))
        return MVSTM_OK;
    for (const mvstm_var **read = tx->reads; read != tx->head.read_next; read++) {
        if (has_changed(tx, *read) &&
            ((tx->state & MVSTM_SERIALIZABLE) || write_set_find(tx, *read)))
            return MVSTM_CONFLICT;
    }
    return tx->state & TX_LOST_READS ? MVSTM_ENOMEM : MVSTM_OK;
}

/* Step 2 for the writes, and step 3. False on a conflict. */
static bool log_writes(const mvstm_tx *tx, struct log *log, uint64_t stamp)
{
    const struct mvstm__write_entry *const end = tx->head.write_next;
    const uint64_t conflicts_from = tx->state & MOVING_LEVELS ? NEVER : tx->begin_limit;
    uint64_t position = log_tail(log);

    for (const struct mvstm__write_entry *write = tx->writes; write != end; write++) {
        mvstm_var *var = write_var(write);
        const struct version old = var_load(var);
        struct change change = {var, write->value, stamp, old.value, old.stamp};

        if (write_is_add(write))
            change.value += old.value;
        else if (old.stamp >= conflicts_from)
            return false;
        /* A snapshot from before the var's block was allocated has no use for its first value. */
        if (old.stamp == 0)
            change.since = stamp_make(block_birth_at(var), 0);
        log_entry_store(log_entry_at(log, position++), &change);
    }
    log_publish(log, position);
    return true;
}

/* Step 4. */
static inline bool clock_try_advance(uint64_t seen, uint64_t stamp)
{
    /* Release: the entries are complete before a helper or reader can see the stamp. Pairs with
     * clock_newest(). Sequentially consistent, it also fences the standby before it and the look
     * for sleepers after it. */
    return atomic_compare_exchange_strong_explicit(&version_clock.newest, &seen, stamp,
                                                   memory_order_seq_cst, memory_order_seq_cst);
}

/* Relaxed: only the owner changes it. */
static inline bool stores_restartably(const mvstm_tx *tx)
{
    return atomic_load_explicit(&tx->fences, memory_order_relaxed) == FENCE_AND_RESTARTS;
}

/* Step 5, for the entries from `position` on. */
static void apply_entries(mvstm_tx *tx, const struct log *log, uint64_t position)
{
    const bool restartable = stores_restartably(tx);
    const bool has_sleepers = watch_has_sleepers();

    for (const uint64_t end = log_tail(log); position != end; position++) {
        const struct change change = log_entry_load(log_entry_at(log, position));
        const struct mvstm__write_entry write = {change.var, change.value};

        if (!restartable || !restartable_apply(&write, &write + 1, change.stamp))
            commit_apply_by_cas(change.var, change.value, change.stamp);
        if (has_sleepers)
            watch_wake(tx, change.var);
    }
}

static inline void finish_own(mvstm_tx *tx, uint64_t stamp)
{
    commit_mark_applied(stamp);
    tx->last_seen = stamp;
}

/* One pass through the five steps, from the clock value `seen`. */
static int attempt(mvstm_tx *tx, struct log *log, uint64_t seen)
{
    const uint64_t stamp = stamp_after(seen, tx->slot);
    const uint64_t first_entry = log_tail(log);

    if (stamp_is_too_late(stamp))
        return MVSTM_EOVERFLOW;
    if (!commit_is_marked(seen))
        commit_finish(tx, seen);
    if (seen >= tx->begin_limit) {
        const int result = ensured_var_changed(tx) ? MVSTM_CONFLICT : validate_reads(tx);
        if (result != MVSTM_OK)
            return result;
    }
    if (!log_writes(tx, log, stamp))
        return MVSTM_CONFLICT;
    if (snapshot_standby(tx) != NEVER)
        snapshot_set_standby(tx, stamp);
    if (!clock_try_advance(seen, stamp)) {
        log_void(log, stamp);
        return LOST_RACE;
    }
    apply_entries(tx, log, first_entry);
    finish_own(tx, stamp);
    return MVSTM_OK;
}

static int publish_writes(mvstm_tx *tx)
{
    for (unsigned deferrals = 0;;) {
        struct log *log = log_with_room(tx, write_set_count(tx));
        if (!log)
            return MVSTM_ENOMEM;

        /* In this order, so that at most one commit slips past a new claim. */
        const uint64_t seen = clock_newest();
        if (contention_is_claimed() && deferrals < MOST_DEFERRALS) {
            contention_defer(tx);
            deferrals++;
            continue;
        }
        const int result = attempt(tx, log, seen);
        if (result != LOST_RACE)
            return result;
        contention_lost_race(tx);
        deferrals = 0;
    }
}

/* With nothing to write, a transaction stands at its snapshot, unless it ensured a var. */
static int check_ensures(mvstm_tx *tx)
{
    for (size_t i = 0; i < tx->action_count; i++) {
        if (tx->actions[i].kind == ACTION_ENSURE) {
            commit_finish(tx, clock_newest());
            return ensured_var_changed(tx) ? MVSTM_CONFLICT : MVSTM_OK;
        }
    }
    return MVSTM_OK;
}

static ALWAYS_INLINE int conclude(mvstm_tx *tx, int result)
{
    RECORD(point, tx->slot, RECORD_COMMIT, NULL, 0,
           stamp_sequence(result == MVSTM_OK && write_set_count(tx) != 0 ? tx->last_seen
                                                                         : clock_newest()),
           result);
    return transaction_end(tx, result);
}

static NOINLINE int commit_in_general(mvstm_tx *tx)
{
    if (tx->error != MVSTM_OK)
        return conclude(tx, tx->error);
    return conclude(tx, write_set_count(tx) != 0 ? publish_writes(tx) : check_ensures(tx));
}

/*
 * The short cut, for a small commit that nobody has got ahead of. The clock still shows the
 * handle's standby, so steps 1 and 2 have nothing to do. It calls nothing that returns, which keeps
 * it all in registers, and leaves for the general code at the first surprise.
 */

static NOINLINE int short_cut_lost(mvstm_tx *tx, uint64_t stamp)
{
    log_void(&tx->ring, stamp);
    contention_lost_race(tx);
    return commit_in_general(tx);
}

static NOINLINE int short_cut_won(mvstm_tx *tx, uint64_t stamp)
{
    apply_entries(tx, &tx->ring, log_tail(&tx->ring) - write_set_count(tx));
    finish_own(tx, stamp);
    return conclude(tx, MVSTM_OK);
}

static ALWAYS_INLINE int short_cut(mvstm_tx *tx)
{
    const uint64_t seen = snapshot_standby(tx);
    const uint64_t stamp = stamp_after(seen, tx->slot);

    if (unlikely(clock_newest() != seen || contention_is_claimed() || stamp_is_too_late(stamp)))
        return commit_in_general(tx);

    const struct mvstm__write_entry *write = tx->builtin_writes;
    uint64_t position = log_tail(&tx->ring);
    do {
        const struct version old = var_load(write->var);
        if (unlikely(old.stamp == 0 || position >= tx->ring_end))
            return commit_in_general(tx);
        log_entry_store((struct log_entry *)tx->ring.guarded.buffer + position++ % RING_ENTRIES,
                        &(struct change){write->var, write->value, stamp, old.value, old.stamp});
    } while (likely(++write != tx->head.write_next));
    log_publish(&tx->ring, position);
    snapshot_set_standby(tx, stamp);

    if (unlikely(!clock_try_advance(seen, stamp)))
        return short_cut_lost(tx, stamp);
    if (unlikely(watch_has_sleepers() || !stores_restartably(tx) ||
                 !restartable_apply(tx->builtin_writes, write, stamp)))
        return short_cut_won(tx, stamp);
    commit_mark_applied(stamp);
    RECORD(point, tx->slot, RECORD_COMMIT, NULL, 0, stamp_sequence(stamp), MVSTM_OK);
    transaction_close(tx, &tx->counters.writing_commits);
    return MVSTM_OK;
}

static ALWAYS_INLINE int commit(mvstm_tx *tx)
{
    RECORD(pre, tx->slot, RECORD_COMMIT, NULL, 0);
    if (unlikely(tx->state & (TX_UNTIDY | TX_HAS_ADDS)))
        return commit_in_general(tx);
    if (likely(tx->head.write_next != tx->builtin_writes))
        return short_cut(tx);
    RECORD(point, tx->slot, RECORD_COMMIT, NULL, 0, stamp_sequence(clock_newest()), MVSTM_OK);
    transaction_close(tx, &tx->counters.empty_commits);
    return MVSTM_OK;
}

int commit_transaction(mvstm_tx *tx)
{
    return commit(tx);
}

int mvstm_commit(mvstm_tx *tx)
{
    if (likely(tx && (tx->state & (TX_OPEN | TX_IN_BODY)) == TX_OPEN))
        return commit(tx);
    if (tx_is_open(tx))
        return transaction_refuse(tx, "mvstm_commit inside a body");
    return transaction_misuse(tx, "mvstm_commit with no transaction open");
}
