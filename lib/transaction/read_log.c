/* The read log. Its size follows the number of locations, not the number of reads. */
#include "transaction/read_log.h"

#include "blocks/reclaim.h"
#include "transaction/report.h"

/* A shorter log just doubles, which is cheaper than looking for repeats. */
#define SIFT_FROM ((size_t)1 << 17)

static size_t count_of(const mvstm_tx *tx)
{
    return (size_t)(tx->front.reads.next - tx->read_log.entries);
}

/* Moves the distinct entries of [read, end) down to `kept`, and returns where they end. */
static uintptr_t *keep_distinct(mvstm_tx *tx, uintptr_t *kept, const uintptr_t *read,
                                const uintptr_t *end)
{
    struct location_table seen = {NULL, 0, 0};

    for (; read != end; read++) {
        const size_t before = seen.count;
        if (!location_table_put(&seen, &tx->cache, *read, 0) || seen.count != before)
            *kept++ = *read;
    }
    location_table_release(&seen);
    return kept;
}

/* The reads of a stronger body stay apart, as it has those ensured and no others. */
static void drop_repeats(mvstm_tx *tx)
{
    struct read_log *log = &tx->read_log;
    const uintptr_t *inner = log->entries + log->outer_count;
    uintptr_t *kept = keep_distinct(tx, log->entries, log->entries, inner);

    log->outer_count = (size_t)(kept - log->entries);
    tx->front.reads.next = keep_distinct(tx, kept, inner, tx->front.reads.next);
}

static NOINLINE void make_room(mvstm_tx *tx)
{
    struct read_log *log = &tx->read_log;
    size_t capacity = count_of(tx);

    tx->state |= TX_NEEDS_CLEANUP;
    if (capacity >= SIFT_FROM)
        drop_repeats(tx);
    const size_t count = count_of(tx);
    if (count <= capacity / 2)
        return;
    do
        capacity *= 2;
    while (capacity < earlier(log->usual_count, SIFT_FROM));

    uintptr_t *entries =
        reclaim_grow(&tx->cache, log->entries, log->builtin, count * sizeof *entries,
                     capacity * sizeof *entries, BEYOND_LIMIT);
    if (!entries) {
        tx->state |= TX_LOST_READS;
        return;
    }
    log->entries = entries;
    tx->front.reads = (struct mvstm__reads){entries + count, entries + capacity};
}

bool read_log_add(mvstm_tx *tx, location key, enum dependence dependence)
{
    struct mvstm__reads *reads = &tx->front.reads;

    if (unlikely(reads->next == reads->end) && !(tx->state & TX_LOST_READS))
        make_room(tx);
    if (unlikely(reads->next == reads->end))
        return false;
    *reads->next++ = key | dependence;
    if (read_is_ensured(dependence))
        tx->state |= TX_HAS_ENSURES;
    return true;
}

bool read_matters(const mvstm_tx *tx, uintptr_t read)
{
    return read_is_ensured(read) || (read_dependence(read) == READ_PLAINLY &&
                                     tx->front.writes.count != 0 && !(tx->state & MOVING_LEVELS) &&
                                     ((tx->state & MVSTM_SERIALIZABLE) ||
                                      write_set_find(&tx->front.writes, read_location(read))));
}

void read_log_begin_stronger(mvstm_tx *tx)
{
    tx->read_log.outer_count = count_of(tx);
}

void read_log_end_stronger(mvstm_tx *tx)
{
    uintptr_t *read = tx->read_log.entries + tx->read_log.outer_count;

    tx->read_log.outer_count = 0;
    if (tx->state & MVSTM_READ_ONLY)
        return;
    for (; read != tx->front.reads.next; read++) {
        if (read_is_ensured(*read))
            continue;
        const struct reported_access ensure = {RECORD_ENSURE, read_location(*read), ALL_BYTES, 0};
        report_before(tx, ensure);
        *read = read_key(*read) | READ_AND_ENSURED;
        tx->state |= TX_HAS_ENSURES;
        report_after(tx, ensure, MVSTM_OK);
    }
}

void read_log_init(mvstm_tx *tx)
{
    struct read_log *log = &tx->read_log;

    log->entries = log->builtin;
    log->outer_count = 0;
    tx->front.reads = (struct mvstm__reads){log->entries, log->entries + BUILTIN_READS};
}

void read_log_reset(mvstm_tx *tx)
{
    if (tx->read_log.entries != tx->read_log.builtin) {
        tx->read_log.usual_count = count_of(tx);
        pool_free(tx->read_log.entries);
    }
    read_log_init(tx);
}
