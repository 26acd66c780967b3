/* The statistics' only moving part: the age of a transaction, which begin is too quick to time. */
#ifndef MVSTM_RUNTIME_STATS_H
#define MVSTM_RUNTIME_STATS_H

#include <stdbool.h>
#include <stdint.h>

/* For the janitor, each round. True if a transaction has ended on the handle since the last. */
bool stats_note_progress(unsigned slot, uint64_t now);

void stats_set_live_handles(unsigned count);

#endif
