/* The read log. Its size follows the number of vars that were read, not the number of reads. */
#include "core/read_log.h"

#include "core/reclaim.h"

/* A shorter log just doubles, which is cheaper than looking for repeats. */
#define SIFT_FROM ((size_t)1 << 17)

/* Moves the distinct vars of [read, end) down to `kept`, and returns where they end. */
static const mvstm_var **keep_distinct(mvstm_tx *tx, const mvstm_var **kept, const mvstm_var **read,
                                       const mvstm_var **end)
{
    struct var_table seen = {NULL, 0, 0};

    for (; read != end; read++) {
        const size_t before = seen.count;
        if (!var_table_put(&seen, &tx->cache, *read, 0) || seen.count != before)
            *kept++ = *read;
    }
    var_table_release(&seen);
    return kept;
}

/* The reads of a stronger body stay apart, as it has those ensured and no others. */
static void drop_repeats(mvstm_tx *tx)
{
    const mvstm_var **inner = tx->reads + tx->outer_reads;
    const mvstm_var **kept = keep_distinct(tx, tx->reads, tx->reads, inner);

    tx->outer_reads = (size_t)(kept - tx->reads);
    tx->head.read_next = keep_distinct(tx, kept, inner, tx->head.read_next);
}

static void make_room(mvstm_tx *tx)
{
    const size_t capacity = (size_t)(tx->head.read_end - tx->reads);
    if (capacity >= SIFT_FROM)
        drop_repeats(tx);

    const size_t count = (size_t)(tx->head.read_next - tx->reads);
    if (count <= capacity / 2)
        return;
    const mvstm_var **reads = reclaim_double(tx, tx->reads, tx->builtin_reads,
                                             capacity * sizeof(const mvstm_var *), BEYOND_LIMIT);
    if (!reads) {
        tx->state |= TX_LOST_READS;
        return;
    }
    tx->reads = reads;
    tx->head.read_next = reads + count;
    tx->head.read_end = reads + 2 * capacity;
}

void read_log_add(mvstm_tx *tx, const mvstm_var *var)
{
    if (tx->head.read_next == tx->head.read_end && !(tx->state & TX_LOST_READS))
        make_room(tx);
    if (tx->head.read_next != tx->head.read_end)
        *tx->head.read_next++ = var;
}

void read_log_init(mvstm_tx *tx)
{
    tx->reads = tx->builtin_reads;
    tx->outer_reads = 0;
    tx->head.read_next = tx->reads;
    tx->head.read_end = tx->reads + BUILTIN_READS;
}

void read_log_reset(mvstm_tx *tx)
{
    if (tx->reads != tx->builtin_reads)
        pool_free(tx->reads);
    read_log_init(tx);
}
