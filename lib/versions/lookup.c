/* Finding a location's value in a snapshot: in the logs, then among the kept values. */
#include "versions/lookup.h"

#include "clock/registry.h"
#include "versions/log.h"

#ifndef SEARCHES_BEFORE_TABLE
#define SEARCHES_BEFORE_TABLE 4
#endif
#define FIRST_TABLE_VALUES 64
#define VALUES_AT_ONCE 128

/* If the commit's entries have left the log, then it has been applied in the meantime. */
bool lookup_pending(uint64_t stamp, location where, mvstm_word *value)
{
    struct log_walk walk;
    struct change change;
    const bool found = log_walk_pending(&walk, stamp) && log_walk_find(&walk, where, &change);

    log_walk_end(&walk);
    if (found)
        *value = change.value;
    return found;
}

static bool search_log(unsigned slot, uint64_t limit, location where, mvstm_word *value)
{
    struct log_walk walk = log_walk_begin(slot, limit);
    struct change change;
    bool found = false;

    while (!found && log_walk_next(&walk, &change))
        found = change.where == where && change_covers(&change, walk.stamp, limit);
    log_walk_end(&walk);
    if (found)
        *value = change.old_value;
    return found;
}

static bool search_batch(const struct kept_batch *batch, location where, mvstm_word *value)
{
    for (; batch; batch = batch->rest) {
        for (size_t i = 0; i < batch->count; i++) {
            if (batch->values[i].where == where) {
                *value = batch->values[i].word;
                return true;
            }
        }
    }
    return false;
}

static mvstm_word search(const struct lookup *lookup, uint64_t snapshot, location where,
                         uint64_t stamp)
{
    /* Usually just one commit has written it since the snapshot, and its stamp names the log. */
    const unsigned last_writer = stamp_slot(stamp);
    const uint64_t limit = snapshot_limit(snapshot);
    mvstm_word value;

    if (last_writer < registry_size() && search_log(last_writer, limit, where, &value))
        return value;
    FOR_EACH_LISTED(slot) {
        if (slot != last_writer && search_log(slot, limit, where, &value))
            return value;
    }
    for (const struct kept_batch *batch = kept_newest(lookup->kept, snapshot); batch;
         batch = kept_older(batch)) {
        if (search_batch(batch, where, &value))
            return value;
    }
    return 0;
}

static bool copy_log(struct lookup *lookup, uint64_t snapshot, unsigned slot)
{
    const uint64_t limit = snapshot_limit(snapshot);
    struct log_walk walk = log_walk_begin(slot, snapshot_limit(later(snapshot, lookup->copied)));
    struct location_slot values[VALUES_AT_ONCE];
    bool fits = true;

    for (size_t count = VALUES_AT_ONCE; fits && count == VALUES_AT_ONCE;) {
        struct change change;
        /* Without a branch: which entries cover the snapshot cannot be predicted. */
        for (count = 0; count < VALUES_AT_ONCE && log_walk_next(&walk, &change);) {
            values[count] = (struct location_slot){change.where, change.old_value};
            count += change_covers(&change, walk.stamp, limit);
        }
        fits = location_table_put_all(&lookup->table, lookup->cache, values, count);
    }
    log_walk_end(&walk);
    return fits;
}

static bool copy_batch(struct lookup *lookup, const struct kept_batch *batch)
{
    do {
        if (!location_table_put_all(&lookup->table, lookup->cache, batch->values, batch->count))
            return false;
    } while ((batch = batch->rest));
    return true;
}

static bool copy_kept(struct lookup *lookup, uint64_t snapshot)
{
    const struct kept_batch *newest = kept_newest(lookup->kept, snapshot);

    for (const struct kept_batch *batch = newest; batch != lookup->copied_batch;
         batch = kept_older(batch)) {
        if (!copy_batch(lookup, batch))
            return false;
    }
    lookup->copied_batch = newest;
    return true;
}

/* Brings the table up to at least `stamp`, which was found in a location: a look at the clock would
 * take its cache line from the writers. False if memory is short. */
static bool fill_table(struct lookup *lookup, uint64_t snapshot, uint64_t stamp)
{
    if (!lookup->table.slots && !location_table_reserve(&lookup->table, lookup->cache,
                                                        FIRST_TABLE_VALUES + lookup->usual_count)) {
        lookup->usual_count = 0;
        return false;
    }
    FOR_EACH_LISTED(slot) {
        if (!copy_log(lookup, snapshot, slot))
            return false;
    }
    if (!copy_kept(lookup, snapshot))
        return false;
    lookup->copied = later(lookup->copied, stamp_sequence(stamp));
    kept_note_copied(lookup->kept, lookup->copied);
    return true;
}

static NOINLINE mvstm_word read_uncopied(struct lookup *lookup, uint64_t snapshot, location where,
                                         uint64_t stamp)
{
    if (lookup->searches < SEARCHES_BEFORE_TABLE) {
        lookup->searches++;
        return search(lookup, snapshot, where, stamp);
    }
    if (!fill_table(lookup, snapshot, stamp))
        return search(lookup, snapshot, where, stamp);
    const struct location_slot *slot = location_table_find(&lookup->table, where);
    return slot ? slot->word : 0;
}

mvstm_word lookup_old(struct lookup *lookup, uint64_t snapshot, location where, uint64_t stamp)
{
    const struct location_slot *slot = location_table_find(&lookup->table, where);
    return slot ? slot->word : read_uncopied(lookup, snapshot, where, stamp);
}

void lookup_reset(struct lookup *lookup)
{
    lookup->searches = 0;
    if (!lookup->table.slots)
        return;
    lookup->usual_count = lookup->table.count;
    location_table_release(&lookup->table);
    lookup->copied_batch = NULL;
    lookup->copied = 0;
    kept_note_copied(lookup->kept, 0);
}
