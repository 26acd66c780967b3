/* The contention manager; contention.h has the policy. */
#include "core/contention.h"

#include "core/registry.h"
#include "core/snapshot.h"
#include "platform/os.h"

/* A handle or a clock is busy if it takes less than this for each commit that writes. */
#define BUSY_NS UINT64_C(1000)
#define SHORTEST_TURN_NS (4 * NS_PER_US)
/* Each turn starts with cold caches, which for a megabyte of vars take about 2 ms to fill. */
#define LONGEST_TURN_NS (8 * NS_PER_MS)
#define TURNS_PER_WAIT 4
#define LONGEST_WAIT_NS (TURNS_PER_WAIT * LONGEST_TURN_NS)
/* A wait overshoots by at most this part of its length. */
#define POLLS_PER_WAIT 4

#define SHORTEST_CLAIM_NS (20 * NS_PER_US)
#define LONGEST_CLAIM_NS (2 * NS_PER_S)
/* Time for a commit that had already found no claim to reach the clock. */
#define SETTLE_NS NS_PER_US
#define FIRST_POLL_NS UINT64_C(250)
#define LONGEST_POLL_NS (NS_PER_MS / 2)

/* The first failure goes untimed, and the next two show how long an attempt takes. */
#define FAILURES_BEFORE_CLAIM 3U
/* If so many claims do not help, waiting is not the cure, and the next round comes later. */
#define CLAIMS_PER_ROUND 3U
#define MOST_PATIENCE 24U

/* When the last handle in the queue is due. Relaxed: a lost update only makes a turn short. */
static _Atomic uint64_t last_turn_at;

/* Time spent waiting for claims that expired. Relaxed: advice. */
static _Atomic uint64_t stalled_ns;

static uint64_t smaller(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

/* A claim is laid out like a stamp: {deadline in microseconds, slot}. */
static uint64_t claim_deadline(uint64_t claim)
{
    return stamp_sequence(claim) * NS_PER_US;
}

static uint64_t claim_load(void)
{
    return atomic_load_explicit(&version_clock.claim, memory_order_relaxed);
}

static bool claim_replace(uint64_t expected, uint64_t desired)
{
    return atomic_compare_exchange_strong_explicit(&version_clock.claim, &expected, desired,
                                                   memory_order_relaxed, memory_order_relaxed);
}

/* Takes the right of way, unless another handle has it for some time yet. */
static void try_claim(mvstm_tx *tx, uint64_t duration)
{
    const uint64_t now = os_now_ns();
    const uint64_t end = now + smaller(SHORTEST_CLAIM_NS + duration, LONGEST_CLAIM_NS);
    const uint64_t claim = stamp_make(end / NS_PER_US, tx->slot);
    const uint64_t present = claim_load();

    if ((present == tx->contention.claim || claim_deadline(present) <= now + SHORTEST_CLAIM_NS) &&
        claim_replace(present, claim)) {
        tx->contention.claim = claim;
        os_pause_ns(SETTLE_NS);
    }
}

/* Makes the next begin, and this transaction's end, pass through here. */
static void note_contention(mvstm_tx *tx)
{
    tx->contention.is_contended = true;
    tx->state |= TX_UNTIDY;
    snapshot_leave_standby(tx);
}

/* The time by which attempts are measured. It leaves out claims that expired, or each would
 * lengthen the attempts of those who depend on the claimant, and so their claims in turn. */
static uint64_t working_time(void)
{
    return os_now_ns() - atomic_load_explicit(&stalled_ns, memory_order_relaxed);
}

static void time_attempt(struct contention *contention)
{
    const uint64_t now = working_time();
    if (contention->attempt_began_at != 0) {
        contention->attempt_ns[1] = contention->attempt_ns[0];
        contention->attempt_ns[0] = now - smaller(contention->attempt_began_at, now);
    }
    contention->attempt_began_at = now;
}

/* The shorter of two, so that an attempt that was preempted does not make the claim long. */
static uint64_t claim_duration(const struct contention *contention)
{
    return smaller(contention->attempt_ns[0], contention->attempt_ns[1])
           << (1 + contention->failed_claims);
}

/* Joins the queue, and returns when its turn is due. The longer the queue, the shorter the turns.
 */
static uint64_t book_turn(uint64_t now, uint64_t turn)
{
    const uint64_t last = atomic_load_explicit(&last_turn_at, memory_order_relaxed);
    const uint64_t backlog = last > now ? smaller(last - now, LONGEST_WAIT_NS) : 0;
    const uint64_t due =
        now + backlog + smaller(turn, (LONGEST_WAIT_NS - backlog) / TURNS_PER_WAIT);

    atomic_store_explicit(&last_turn_at, due, memory_order_relaxed);
    return due;
}

/* Waits for its turn, or until the clock is no longer busy. Each look costs the others a miss. */
static void stand_back(uint64_t turn)
{
    const uint64_t began = os_now_ns();
    const uint64_t due = book_turn(began, turn);
    uint64_t sequence = stamp_sequence(clock_newest());

    for (uint64_t now = began; now < due;) {
        const uint64_t before = now;
        const uint64_t sequence_before = sequence;
        const uint64_t poll = SHORTEST_TURN_NS + (now - began) / POLLS_PER_WAIT;

        os_pause_ns(smaller(smaller(poll, LONGEST_POLL_NS), due - now));
        now = os_now_ns();
        sequence = stamp_sequence(clock_newest());
        if ((sequence - sequence_before) * BUSY_NS < now - before) {
            uint64_t booked = due;
            atomic_compare_exchange_strong_explicit(&last_turn_at, &booked, now,
                                                    memory_order_relaxed, memory_order_relaxed);
            return;
        }
    }
}

/* True if the handle has stood back. */
static bool take_turns(mvstm_tx *tx)
{
    struct contention *contention = &tx->contention;
    const uint64_t writing_commits = counter_read(&tx->counters.writing_commits);
    const uint64_t writes = writing_commits - contention->resumed_writes;
    const bool is_busy = os_now_ns() - contention->resumed_at < writes * BUSY_NS;

    if (is_busy) {
        contention->turn_ns = smaller(2 * contention->turn_ns + SHORTEST_TURN_NS, LONGEST_TURN_NS);
        stand_back(contention->turn_ns);
    } else {
        contention->turn_ns /= 2;
    }
    contention->resumed_at = os_now_ns();
    contention->resumed_writes = writing_commits;
    return is_busy;
}

void contention_begin(mvstm_tx *tx)
{
    struct contention *contention = &tx->contention;

    tx->state |= TX_UNTIDY;
    contention->is_contended = false;
    if (contention->failures >= FAILURES_BEFORE_CLAIM << contention->patience)
        try_claim(tx, claim_duration(contention));
    else if (contention->failures <= 1 && take_turns(tx))
        try_claim(tx, 0);
    contention->attempt_began_at = contention->failures != 0 ? working_time() : 0;
}

/* Waiting for this handle, or for another of this thread's, would be in vain. Relaxed: advice. */
static bool is_own(const mvstm_tx *tx, uint64_t claim)
{
    const mvstm_tx *claimant = registry_at(stamp_slot(claim));
    return claimant == tx ||
           atomic_load_explicit(&claimant->thread, memory_order_relaxed) == os_thread();
}

void contention_defer(mvstm_tx *tx)
{
    const uint64_t claim = claim_load();
    if (claim == 0 || is_own(tx, claim))
        return;

    const uint64_t began = os_now_ns();
    note_contention(tx);
    for (uint64_t poll = FIRST_POLL_NS; claim_load() == claim; poll += poll / 2) {
        const uint64_t now = os_now_ns();
        if (now >= claim_deadline(claim)) {
            if (claim_replace(claim, 0))
                atomic_fetch_add_explicit(&stalled_ns, now - began, memory_order_relaxed);
            return;
        }
        poll = smaller(poll, LONGEST_POLL_NS);
        os_pause_ns(smaller(poll, claim_deadline(claim) - now));
    }
}

void contention_lost_race(mvstm_tx *tx)
{
    struct contention *contention = &tx->contention;

    note_contention(tx);
    /* A large commit can lose every race to short ones that it does not conflict with. */
    if (contention->claim != 0 && os_now_ns() < claim_deadline(contention->claim))
        return;
    time_attempt(contention);
    if (++contention->lost_races >= FAILURES_BEFORE_CLAIM)
        try_claim(tx, claim_duration(contention));
}

static void count_failure(struct contention *contention, bool had_claimed)
{
    contention->is_contended = true;
    if (!had_claimed || contention->failures < FAILURES_BEFORE_CLAIM << contention->patience) {
        contention->failures++;
        time_attempt(contention);
    } else if (++contention->failed_claims == CLAIMS_PER_ROUND) {
        contention->failures = 1;
        contention->failed_claims = 0;
        contention->patience += contention->patience < MOST_PATIENCE;
    }
}

void contention_end(mvstm_tx *tx, int result)
{
    struct contention *contention = &tx->contention;
    const bool had_claimed = contention->claim != 0;

    if (had_claimed)
        claim_replace(contention->claim, 0);
    contention->claim = 0;
    contention->lost_races = 0;
    if (result == MVSTM_CONFLICT) {
        snapshot_leave_standby(tx);
        count_failure(contention, had_claimed);
    } else {
        /* Whoever was in the way of a claim is the one to stand back now. */
        contention->is_contended &= !had_claimed;
        contention->failures = 0;
        contention->failed_claims = 0;
        contention->patience = 0;
    }
    contention->attempt_began_at = 0;
}
