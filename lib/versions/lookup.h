/*
 * Reading a location whose value in place is not the snapshot's: it is newer, or the snapshot's own
 * newest commit has yet to reach it.
 *
 * The first few reads of an old value search the logs and the kept values, so a short transaction
 * that was preempted pays for little. After that the transaction copies them into a private table,
 * each once, so a long one finishes beside any writer. Without memory for the table it goes on
 * searching.
 */
#ifndef MVSTM_LOOKUP_H
#define MVSTM_LOOKUP_H

#include "versions/kept.h"

/* A handle's part. */
struct lookup {
    struct location_table table;
    const struct kept_batch *copied_batch; /* the newest that is in the table */
    uint64_t copied;                       /* the table has the commits up to this sequence */
    unsigned searches;
    size_t usual_count; /* of the last table, from which the next one starts */
    struct kept *kept;
    struct pool_cache *cache;
};

/* True, with its value, if the commit is pending and writes the location. Wait-free. */
bool lookup_pending(uint64_t stamp, location where, mvstm_word *value);

/* The value in `snapshot` of a location that was found with the newer `stamp`. Cannot fail. */
mvstm_word lookup_old(struct lookup *lookup, uint64_t snapshot, location where, uint64_t stamp);

/* Forgets what was gathered for a snapshot, before the handle leaves it. */
void lookup_reset(struct lookup *lookup);

#endif
