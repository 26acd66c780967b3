/*
 * The locations that a transaction depends on: those that it has read, unless it is read-only, and
 * those that it has ensured. Snapshot isolation itself needs no reads, but what comes later in the
 * transaction may: an add to a location that it read is an ordinary write, and a retry sleeps on
 * them. Undoing a nested body leaves the log alone, as its failure depended on them.
 */
#ifndef MVSTM_READ_LOG_H
#define MVSTM_READ_LOG_H

#include "versions/location.h"

#define BUILTIN_READS 256U

/* An entry is a location plus one of these; for a var it may also stand for its line (line.h). */
enum dependence {
    READ_PLAINLY = 0,
    READ_AND_ENSURED = 2,
    WATCHED_ONLY = 4, /* a retry waits on it, but no commit validates it */
    ENSURED_ONLY = 6
};

/* A handle's part. The front of the handle has the log's end, so that the inlines can append. */
struct read_log {
    uintptr_t *entries;
    size_t usual_count; /* of the last log that outgrew the handle; the next grows straight to it */
    size_t outer_count; /* how many came before TX_INNER_STRONGER; otherwise 0 */
    uintptr_t builtin[BUILTIN_READS];
};

static inline enum dependence read_dependence(uintptr_t read)
{
    return (enum dependence)(read & ENSURED_ONLY);
}

static inline bool read_is_ensured(uintptr_t read)
{
    return read & READ_AND_ENSURED;
}

/* What a retry watches for it. */
static inline location read_key(uintptr_t read)
{
    return read & ~(uintptr_t)ENSURED_ONLY;
}

static inline location read_location(uintptr_t read)
{
    return location_is_plain(read) ? read_key(read) : read & ~(sizeof(mvstm_var) - 1);
}

/* False, and TX_LOST_READS is set, if memory is short. */
bool read_log_add(mvstm_tx *tx, location key, enum dependence dependence);

/* Would a change there make the commit conflict? For an ensure it always does. For a read it does
 * in a writer that is serializable, or for which the read makes an add an ordinary write. */
bool read_matters(const mvstm_tx *tx, uintptr_t read);

/* Around the outermost body of a stronger level. The second ensures all that it read or watched. */
void read_log_begin_stronger(mvstm_tx *tx);
void read_log_end_stronger(mvstm_tx *tx);

void read_log_init(mvstm_tx *tx);
void read_log_reset(mvstm_tx *tx);

#endif
