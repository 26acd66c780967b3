/* The contention manager; contention.h has the policy. */
#include "transaction/contention.h"

#include "transaction/tx.h"

/* The first failure goes untimed, and the next two show how long an attempt takes. */
#ifndef FAILURES_BEFORE_CLAIM
#define FAILURES_BEFORE_CLAIM 3U
#endif
/* Watching a location costs about as much as validating it so many times. */
#ifndef RACES_BEFORE_WATCH
#define RACES_BEFORE_WATCH 8U
#endif
/* A commit that depends on no more is about as quick as any that it races with. */
#ifndef SMALL_COMMIT
#define SMALL_COMMIT 16U
#endif

#define SHORTEST_CLAIM_NS (20 * NS_PER_US)
#define LONGEST_CLAIM_NS (2 * NS_PER_S)
/* A begin that comes later than its claim would have lasted, and than this, is no new attempt. */
#ifndef LONGEST_BREAK_NS
#define LONGEST_BREAK_NS (100 * NS_PER_MS)
#endif
/* Time for a commit that had already found no claim to reach the clock. */
#define SETTLE_NS NS_PER_US

/* How many claims, one after another, a commit waits out before it tries regardless. */
#define MOST_DEFERRALS 4U
#define LONGEST_SPIN_NS (10 * NS_PER_US)
#define FIRST_POLL_NS UINT64_C(250)
#define LONGEST_POLL_NS (NS_PER_MS / 2)

/* Time spent waiting for claims that expired. Relaxed: advice. */
static _Atomic uint64_t stalled_ns;

/* The time by which attempts are measured. It leaves out claims that expired, or each would
 * lengthen the attempts of those who depend on the claimant, and so their claims in turn. */
static uint64_t working_time(void)
{
    return os_now_ns() - atomic_load_explicit(&stalled_ns, memory_order_relaxed);
}

/* The locations whose change makes the transaction conflict, or if `all_writes`, spoils its draft.
 * NULL if memory is short. */
static struct watch_set *dependencies(mvstm_tx *tx, bool all_writes)
{
    const struct mvstm__writes *writes = &tx->front.writes;
    struct watch_set *set = budget_is_exceeded() ? NULL : watch_set_new(&tx->cache);

    for (size_t i = 0; set && i < writes->count; i++) {
        if (all_writes || !(write_is_add(&writes->entries[i]) || (tx->state & MOVING_LEVELS)))
            set = watch_set_add(set, &tx->cache, writes->entries[i].where);
    }
    for (const uintptr_t *read = tx->read_log.entries; set && read != tx->front.reads.next;
         read++) {
        if (read_matters(tx, *read))
            set = watch_set_add(set, &tx->cache, read_location(*read));
    }
    return set;
}

static bool start_watching(mvstm_tx *tx, struct watch_set *set)
{
    if (tx->contention.since == 0)
        tx->contention.since = os_now_ns();
    return watch_start(&tx->watcher, set, tx->contention.since, &tx->cache);
}

static void claim_for(mvstm_tx *tx, uint64_t duration)
{
    watch_claim(&tx->watcher,
                os_now_ns() + earlier(SHORTEST_CLAIM_NS + duration, LONGEST_CLAIM_NS));
    os_pause_ns(SETTLE_NS);
}

/* The shorter of two, so that an attempt that was preempted does not make the claim long. */
static uint64_t claim_duration(const struct contention *contention)
{
    return 2 * earlier(contention->attempt_ns[0], contention->attempt_ns[1]);
}

void contention_begin(mvstm_tx *tx)
{
    struct contention *contention = &tx->contention;
    struct watch_set *set = contention->to_claim;

    if (contention->began_at != 0 &&
        working_time() >
            contention->began_at + later(claim_duration(contention), LONGEST_BREAK_NS)) {
        contention_give_up(tx);
        return;
    }
    contention->to_claim = NULL;
    if (set && start_watching(tx, set))
        claim_for(tx, claim_duration(contention));
    contention->began_at = working_time();
}

static void wait_for(struct claim claim, uint64_t deadline)
{
    const uint64_t began = os_now_ns();
    const uint64_t end =
        earlier(claim.until, deadline != NEVER_SLEEP ? deadline : began + LONGEST_SPIN_NS);

    for (uint64_t poll = FIRST_POLL_NS; watch_claim_stands(claim);
         poll = earlier(poll + poll / 2, LONGEST_POLL_NS)) {
        const uint64_t now = os_now_ns();
        if (now >= end) {
            atomic_fetch_add_explicit(&stalled_ns, now - began, memory_order_relaxed);
            return;
        }
        os_pause_ns(earlier(poll, end - now));
    }
}

bool contention_give_way(mvstm_tx *tx, uint64_t deadline)
{
    struct contention *contention = &tx->contention;
    const struct mvstm__writes *writes = &tx->front.writes;

    for (size_t i = 0; i < writes->count && contention->deferrals < MOST_DEFERRALS; i++) {
        const struct claim claim = watch_find_claim(&tx->watcher, writes->entries[i].where);
        if (claim.until != 0) {
            tx->state |= TX_NEEDS_CLEANUP;
            contention->deferrals++;
            wait_for(claim, deadline);
            return true;
        }
    }
    return false;
}

static size_t commit_size(const mvstm_tx *tx)
{
    const bool validates_reads = tx->state & TX_VALIDATES_READS;
    return tx->front.writes.count +
           (validates_reads ? (size_t)(tx->front.reads.next - tx->read_log.entries) : 0);
}

bool contention_lost_race(mvstm_tx *tx, bool is_watching)
{
    struct contention *contention = &tx->contention;

    tx->state |= TX_NEEDS_CLEANUP | TX_LOST_RACE;
    if (commit_size(tx) <= SMALL_COMMIT)
        return false;

    const uint64_t now = os_now_ns();
    const uint64_t try_ns = contention->lost_races != 0 ? now - contention->raced_at : 0;
    if (is_watching)
        watch_again(&tx->watcher);
    else if (++contention->lost_races >= RACES_BEFORE_WATCH)
        is_watching = start_watching(tx, dependencies(tx, true));
    if (is_watching)
        claim_for(tx, 2 * try_ns);
    contention->raced_at = os_now_ns();
    return is_watching;
}

static void count_failure(mvstm_tx *tx)
{
    struct contention *contention = &tx->contention;

    if (contention->failures != 0) {
        const uint64_t now = working_time();
        contention->attempt_ns[1] = contention->attempt_ns[0];
        contention->attempt_ns[0] = now - earlier(contention->began_at, now);
        contention->began_at = now;
    }
    if (contention->failures < FAILURES_BEFORE_CLAIM)
        contention->failures++;
    if (contention->failures == FAILURES_BEFORE_CLAIM)
        contention->to_claim = dependencies(tx, false);
}

static void end_claim(mvstm_tx *tx)
{
    if (tx->watcher.is_claiming)
        watch_stop(&tx->watcher);
}

void contention_end(mvstm_tx *tx, int result)
{
    if (result != MVSTM_CONFLICT) {
        contention_give_up(tx);
        return;
    }
    end_claim(tx);
    tx->contention.lost_races = 0;
    tx->contention.deferrals = 0;
    count_failure(tx);
}

void contention_give_up(mvstm_tx *tx)
{
    end_claim(tx);
    if (tx->contention.to_claim)
        watch_set_free(tx->contention.to_claim);
    tx->contention = (struct contention){0};
}
