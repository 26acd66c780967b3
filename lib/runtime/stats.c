/* Statistics, gathered from the handles on demand. Relaxed unless stated: they order nothing. */
#include "runtime/stats.h"

#include "blocks/retire.h"
#include "transaction/slots.h"
#include "transaction/tx.h"

static struct sighting {
    _Atomic uint64_t ends;  /* the handle's count of transactions, */
    _Atomic uint64_t since; /* and since when that has stood still with one open; or 0 */
} sightings[SLOTS];

static _Atomic uint64_t live_handles;

void stats_set_live_handles(unsigned count)
{
    atomic_store_explicit(&live_handles, count, memory_order_relaxed);
}

/* The transaction's first snapshot, or NEVER if none is open or it is still being decided. */
static uint64_t first_snapshot(const mvstm_tx *tx)
{
    const uint64_t first = earlier(counter_read(&tx->pins.floor), tx_snapshot(tx));
    return first <= LAST_SEQUENCE ? first : NEVER;
}

bool stats_note_progress(unsigned slot, uint64_t now)
{
    struct sighting *sighting = &sightings[slot];
    const uint64_t ends = tx_ends(tx_at(slot));
    const bool has_moved_on = ends != counter_read(&sighting->ends);

    if (has_moved_on || counter_read(&sighting->since) == 0) {
        atomic_store_explicit(&sighting->since, first_snapshot(tx_at(slot)) != NEVER ? now : 0,
                              memory_order_relaxed);
        /* Release: pairs with the load in known_age_ms(). */
        atomic_store_explicit(&sighting->ends, ends, memory_order_release);
    }
    return has_moved_on;
}

static uint64_t known_age_ms(const mvstm_tx *tx)
{
    /* Acquire: the time is that of this sighting, or a later one. */
    const uint64_t ends = atomic_load_explicit(&sightings[tx->slot].ends, memory_order_acquire);
    const uint64_t since = counter_read(&sightings[tx->slot].since);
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

    *stats = (mvstm_stats){0};
    for (unsigned slot = 0; slot < registry_size(); slot++) {
        const mvstm_tx *tx = tx_at(slot);
        stats->commits +=
            counter_read(&tx->counters.writing_commits) + counter_read(&tx->counters.empty_commits);
        stats->conflicts += counter_read(&tx->counters.conflicts);
        stats->aborts += counter_read(&tx->counters.aborts);
        stats->helps += counter_read(&tx->counters.helps);
        count_open(stats, tx);
    }
    stats->clock = stamp_sequence(clock_newest());
    stats->handles = counter_read(&live_handles);
    stats->memory_bytes = budget_used();
    stats->retained_bytes = kept_bytes() + block_retained_bytes();
    stats->retired_hooks = retire_backlog();
    if (stats->open_transactions != 0)
        stats->oldest_age = stats->clock - stats->oldest_snapshot;
    return MVSTM_OK;
}
