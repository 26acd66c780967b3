/* The statistics' only moving part: the age of a transaction, which begin is too quick to time. */
#ifndef MVSTM_CORE_STATS_H
#define MVSTM_CORE_STATS_H

#include "core/tx.h"

/* For the janitor, each round. True if a transaction has ended on the handle since the last. */
bool stats_note_progress(mvstm_tx *tx, uint64_t now);

#endif
