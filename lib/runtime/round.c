/* The janitor's round. */
#include "runtime/round.h"

#include "blocks/reclaim.h"
#include "blocks/retire.h"
#include "runtime/grace.h"
#include "runtime/stats.h"
#include "transaction/slots.h"
#include "transaction/tx.h"
#include "versions/evacuate.h"
#include "watch/line.h"
#include "watch/signal.h"

/* Spare spans and the pages of shadows are soon needed again, so they go back only this often. */
#ifndef GIVING_BACK_INTERVAL_NS
#define GIVING_BACK_INTERVAL_NS (500 * NS_PER_MS)
#endif

/* Relaxed: it points to code. */
static _Atomic(janitor_chore *) extra_chore;

/* What the last round saw or left. */
static struct {
    uint64_t clock;
    unsigned pool_activity;
    uint64_t trimmed_at;
    uint64_t shadows_swept_at;
    struct link *undated; /* hooks that wait for the end of this period */
    struct grace_period period;
} last;

void janitor_set_chore(janitor_chore *chore)
{
    atomic_store_explicit(&extra_chore, chore, memory_order_relaxed);
}

static void sweep_handles(mvstm_tx *janitor, uint64_t now)
{
    const uint64_t in_every_snapshot = snapshot_limit(pins_oldest());

    for (unsigned slot = 0; slot < registry_size(); slot++) {
        reclaim_handle(slot);
        /* Or an old snapshot would keep every handle listed that has committed since. */
        if (!stats_note_progress(slot, now) && logs_newest_stamp(slot) >= in_every_snapshot)
            ring_evacuate(slot, &janitor->cache);
    }
    reclaim_idle_slots();
}

/* True if it has left something for the next period. */
static bool end_grace_period(mvstm_tx *janitor, uint64_t now, bool is_hurried)
{
    if (last.undated)
        retire_date(&janitor->graveyard, last.undated);
    block_sweep(JANITOR_SLOT);
    last.undated = retire_take_undated();
    if (is_hurried || now - last.shadows_swept_at >= GIVING_BACK_INTERVAL_NS) {
        shadow_sweep(&plain_stamps, snapshot_limit(pins_oldest()));
        shadow_sweep(&watched_words, 1);
        last.shadows_swept_at = now;
    }
    grace_period_begin(&last.period);
    return last.undated ||
           (is_hurried && !(shadow_is_empty(&plain_stamps) && shadow_is_empty(&watched_words)));
}

bool round_run(bool is_hurried)
{
    mvstm_tx *janitor = tx_at(JANITOR_SLOT);
    janitor_chore *chore = atomic_load_explicit(&extra_chore, memory_order_relaxed);
    const uint64_t now = os_now_ns();
    const uint64_t clock = clock_newest();
    bool is_busy = clock != last.clock;

    if (clock == last.clock)
        commit_try_finish(janitor, clock);
    signal_deliver_overdue();
    line_pass_stale_turns(&janitor->watcher);
    is_busy |= chore && chore(janitor);
    sweep_handles(janitor, now);
    if (grace_period_is_over(&last.period))
        is_busy |= end_grace_period(janitor, now, is_hurried);
    block_end_quarantine(is_hurried);
    pool_cache_flush(&janitor->cache);

    const bool pool_is_busy = pool_activity() != last.pool_activity;
    if (!pool_is_busy || now - last.trimmed_at >= GIVING_BACK_INTERVAL_NS) {
        pool_trim();
        last.trimmed_at = now;
    }
    last.clock = clock;
    last.pool_activity = pool_activity();
    return is_busy || pool_is_busy;
}
