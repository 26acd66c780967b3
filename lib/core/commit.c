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

/* Step 2 for the writes, and the entries of step 3. False on a conflict. */
static ALWAYS_INLINE bool log_writes(const mvstm_tx *tx, struct log *log, uint64_t stamp)
{
    const struct mvstm__write_entry *const end = tx->head.write_next;
    const uint64_t conflicts_from = tx->state & MOVING_LEVELS ? NEVER : tx->begin_limit;
    uint64_t position = log_tail(log);

    for (const struct mvstm__write_entry *write = tx->writes; write != end; write++) {
        mvstm_var *var = write_var(write);
        const struct version old = var_load(var);
        struct change change = {var, write->value, stamp, old.value, old.stamp};

        if (unlikely(write_is_add(write)))
            change.value += old.value;
        else if (unlikely(old.stamp >= conflicts_from))
            return false;
        /* A snapshot from before the var's block was allocated has no use for its first value. */
        if (unlikely(old.stamp == 0))
            change.since = stamp_make(block_birth_at(var), 0);
        log_entry_store(log_entry_at(log, position++), &change);
    }
    log_publish(log, position);
    return true;
}

static bool clock_try_advance(uint64_t seen, uint64_t stamp)
{
    /* Release: the entries are complete before a helper or reader can see the stamp. Pairs with
     * clock_newest(). Sequentially consistent, it also fences the standby before it and the look
     * for sleepers after it. */
    return atomic_compare_exchange_strong_explicit(&version_clock.newest, &seen, stamp,
                                                   memory_order_seq_cst, memory_order_seq_cst);
}

/* Step 5, for the entries from `position` on. */
static ALWAYS_INLINE void apply_writes(mvstm_tx *tx, const struct log *log, uint64_t position,
                                       uint64_t stamp)
{
    const bool restartable =
        atomic_load_explicit(&tx->fences, memory_order_relaxed) == FENCE_AND_RESTARTS;
    const bool has_sleepers = watch_has_sleepers();

    for (const uint64_t end = log_tail(log); position != end; position++) {
        /* Relaxed: this thread wrote them. */
        const struct log_entry *entry = log_entry_at(log, position);
        mvstm_var *var = atomic_load_explicit(&entry->var, memory_order_relaxed);
        const mvstm_word value = atomic_load_explicit(&entry->value, memory_order_relaxed);

        if (unlikely(!restartable ||
                     !restartable_raise(var_pair(var), (struct pair){value, stamp})))
            commit_apply_by_cas(var, value, stamp);
        if (unlikely(has_sleepers))
            watch_wake(tx, var);
    }
    commit_mark_applied(stamp);
}

/* One pass through the five steps, from the clock value `seen`. */
static ALWAYS_INLINE int attempt(mvstm_tx *tx, struct log *log, uint64_t seen)
{
    const uint64_t stamp = stamp_make(stamp_sequence(seen) + 1, tx->slot);
    const uint64_t first_entry = log_tail(log);

    if (unlikely(stamp_sequence(seen) == LAST_SEQUENCE))
        return MVSTM_EOVERFLOW;
    if (unlikely(!commit_is_marked(seen)))
        commit_finish(tx, seen);
    if (unlikely(seen >= tx->begin_limit)) {
        const int result = ensured_var_changed(tx) ? MVSTM_CONFLICT : validate_reads(tx);
        if (result != MVSTM_OK)
            return result;
    }
    if (unlikely(!log_writes(tx, log, stamp)))
        return MVSTM_CONFLICT;
    if (snapshot_standby(tx) != NEVER)
        snapshot_set_standby(tx, stamp);
    if (unlikely(!clock_try_advance(seen, stamp))) {
        log_void(log, stamp);
        return LOST_RACE;
    }
    apply_writes(tx, log, first_entry, stamp);
    tx->last_seen = stamp;
    tx->writing_commits++;
    return MVSTM_OK;
}

static ALWAYS_INLINE int publish_writes(mvstm_tx *tx)
{
    for (bool deferred = false;;) {
        struct log *log = log_with_room(tx, write_set_count(tx));
        if (unlikely(!log))
            return MVSTM_ENOMEM;

        /* In this order, so that at most one commit slips past a new claim. */
        const uint64_t seen = clock_newest();
        if (unlikely(contention_is_claimed()) && !deferred) {
            contention_defer(tx);
            deferred = true;
            continue;
        }
        const int result = attempt(tx, log, seen);
        if (likely(result != LOST_RACE))
            return result;
        contention_lost_race(tx);
        deferred = false;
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

static NOINLINE int commit_writes(mvstm_tx *tx)
{
    const int result = likely(tx->error == MVSTM_OK) ? publish_writes(tx) : tx->error;

    RECORD(point, tx->slot, RECORD_COMMIT, NULL, 0,
           stamp_sequence(result == MVSTM_OK ? tx->last_seen : clock_newest()), result);
    return transaction_end(tx, result);
}

static NOINLINE int commit_without_writes(mvstm_tx *tx)
{
    const int result = tx->error == MVSTM_OK ? check_ensures(tx) : tx->error;

    RECORD(point, tx->slot, RECORD_COMMIT, NULL, 0, stamp_sequence(clock_newest()), result);
    return transaction_end(tx, result);
}

int commit_transaction(mvstm_tx *tx)
{
    RECORD(pre, tx->slot, RECORD_COMMIT, NULL, 0);
    return write_set_count(tx) != 0 ? commit_writes(tx) : commit_without_writes(tx);
}

int mvstm_commit(mvstm_tx *tx)
{
    if (likely(tx && (tx->state & (TX_OPEN | TX_IN_BODY)) == TX_OPEN))
        return commit_transaction(tx);
    if (tx_is_open(tx))
        return transaction_refuse(tx, "mvstm_commit inside a body");
    return transaction_misuse(tx, "mvstm_commit with no transaction open");
}
