/* Statistics, gathered from the handles on demand. Relaxed: they order nothing. */
#include "core/stats.h"

#include "core/block.h"
#include "core/handle.h"
#include "core/kept.h"
#include "core/registry.h"
#include "core/snapshot.h"
#include "platform/os.h"

/* The transaction's first snapshot, or NEVER if none is open or it is still being decided. */
static uint64_t first_snapshot(const mvstm_tx *tx)
{
    const uint64_t snapshot = snapshot_of(tx);
    const uint64_t floor = atomic_load_explicit(&tx->pins.floor, memory_order_relaxed);
    const uint64_t first = floor < snapshot ? floor : snapshot;
    return first <= LAST_SEQUENCE ? first : NEVER;
}

bool stats_note_progress(mvstm_tx *tx, uint64_t now)
{
    const uint64_t ends = tx_ends(tx);
    const bool has_moved_on = ends != counter_read(&tx->sighted_ends);

    if (has_moved_on || counter_read(&tx->sighted_at) == 0) {
        atomic_store_explicit(&tx->sighted_at, first_snapshot(tx) != NEVER ? now : 0,
                              memory_order_relaxed);
        /* Release: pairs with the load in known_age_ms(). */
        atomic_store_explicit(&tx->sighted_ends, ends, memory_order_release);
    }
    return has_moved_on;
}

static uint64_t known_age_ms(const mvstm_tx *tx)
{
    /* Acquire: the time is that of this sighting, or a later one. */
    const uint64_t ends = atomic_load_explicit(&tx->sighted_ends, memory_order_acquire);
    const uint64_t since = counter_read(&tx->sighted_at);
    return since != 0 && ends == tx_ends(tx) ? (os_now_ns() - since) / NS_PER_MS : 0;
}

static void count_open(mvstm_stats *stats, const mvstm_tx *tx)
{
    const uint64_t snapshot = first_snapshot(tx);
    if (snapshot == NEVER)
        return;
    if (stats->open_transactions++ == 0 || snapshot < stats->oldest_snapshot) {
        stats->oldest_snapshot = snapshot;
        stats->oldest_handle = tx->slot;
        stats->oldest_age_ms = known_age_ms(tx);
    }
}

int mvstm_get_stats(mvstm_stats *stats)
{
    if (!stats)
        return MVSTM_EINVAL;

    const uint64_t freed_bytes = block_freed_bytes();
    uint64_t retired_bytes = 0;

    *stats = (mvstm_stats){0};
    for (unsigned slot = 0; slot < registry_size(); slot++) {
        const mvstm_tx *tx = registry_at(slot);
        stats->commits +=
            counter_read(&tx->counters.writing_commits) + counter_read(&tx->counters.empty_commits);
        stats->conflicts += counter_read(&tx->counters.conflicts);
        stats->aborts += counter_read(&tx->counters.aborts);
        stats->helps += counter_read(&tx->counters.helps);
        retired_bytes += counter_read(&tx->counters.retired_bytes);
        count_open(stats, tx);
    }
    stats->clock = stamp_sequence(clock_newest());
    stats->handles = handle_live_count();
    stats->memory_bytes = budget_used();
    stats->retained_bytes =
        kept_bytes() + (retired_bytes > freed_bytes ? retired_bytes - freed_bytes : 0);
    if (stats->open_transactions != 0)
        stats->oldest_age = stats->clock - stats->oldest_snapshot;
    return MVSTM_OK;
}
