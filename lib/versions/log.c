/* Walks through the logs of any handle. */
#include "versions/log.h"

#include "snapshot/snapshot.h"
#include "versions/write_index.h"

static struct logs *logs_at[SLOTS];

void logs_install(struct logs *logs, unsigned slot)
{
    logs->ring.position_mask = RING_ENTRIES - 1;
    logs_at[slot] = logs;
}

struct logs *logs_of(unsigned slot)
{
    return logs_at[slot];
}

void log_free(struct log *overflow)
{
    if (!overflow)
        return;
    pool_free(overflow->index.slots);
    pool_free(overflow->entries);
    pool_free(overflow);
}

struct log_walk log_walk_begin(unsigned slot, uint64_t oldest)
{
    struct log *ring = &logs_at[slot]->ring;
    struct log *overflow = loan_take(&logs_at[slot]->overflow);
    struct log *first = overflow ? overflow : ring;

    return (struct log_walk){first, overflow ? ring : NULL, overflow, log_tail(first), 0, oldest};
}

void log_walk_end(const struct log_walk *walk)
{
    if (loan_return(walk->borrowed))
        log_free(walk->borrowed);
}

/* Moves the walk to the end of the log's newest draft. Is that the draft of this commit? */
static bool starts_at_draft(struct log_walk *walk, struct log *log, uint64_t stamp)
{
    walk->log = log;
    /* Acquire: pairs with log_seal(). */
    walk->position = atomic_load_explicit(&log->sealed, memory_order_acquire);
    return walk->position != 0 &&
           log_entry_load(log_entry_at(log, walk->position - 1)).value == stamp;
}

/* The owner drafts nothing else until the commit is applied, so that test vouches for the rest. An
 * overflow log may be left from an earlier commit, if memory was too short to empty it. */
bool log_walk_pending(struct log_walk *walk, uint64_t stamp)
{
    struct logs *logs = logs_at[stamp_slot(stamp)];

    *walk = (struct log_walk){.borrowed = loan_take(&logs->overflow), .oldest = stamp};
    return ((walk->borrowed && starts_at_draft(walk, walk->borrowed, stamp)) ||
            starts_at_draft(walk, &logs->ring, stamp)) &&
           !commit_is_applied(stamp);
}

void log_walk_publish(const struct log_walk *walk)
{
    uint64_t tail = log_tail(walk->log);

    /* If it fails, another thread has done the same. Acquire and release: as log_tail() and
     * log_publish(). */
    if (tail < walk->position)
        atomic_compare_exchange_strong_explicit(&walk->log->tail, &tail, walk->position,
                                                memory_order_acq_rel, memory_order_acquire);
}

bool log_walk_find(struct log_walk *walk, location where, struct change *change)
{
    const struct mvstm__index *index = &walk->log->index;

    if (!index->slots) {
        while (log_walk_next(walk, change)) {
            if (change->where == where)
                return true;
        }
        return false;
    }
    for (const uint32_t *slot = mvstm__index_home(index, where); index_is_taken(index, slot);
         slot = index_next(index, slot)) {
        *change = log_entry_load(log_entry_at(walk->log, index_position(index, slot)));
        if (change->where == where)
            return true;
    }
    return false;
}

uint64_t logs_newest_stamp(unsigned slot)
{
    const struct log *ring = &logs_at[slot]->ring;
    const uint64_t tail = log_tail(ring);
    struct change seal;

    if (lender_peek(&logs_at[slot]->overflow))
        return NEVER;
    return tail != log_head(ring) && log_copy(ring, tail - 1, &seal) ? seal.value : 0;
}
