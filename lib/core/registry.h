/* The table of handles, which any thread may walk without a lock. */
#ifndef MVSTM_REGISTRY_H
#define MVSTM_REGISTRY_H

#include "core/tx.h"

#define SLOTS_PER_WORD 64U
#define SLOT_WORDS (SLOTS / SLOTS_PER_WORD)

/* The handle in `slot`, live or not; NULL from the first slot that was never used. */
mvstm_tx *registry_at(unsigned slot);
/* One more than the highest slot ever used. */
unsigned registry_size(void);

/* Walks the listed handles: those that may have a pin, a hazard, or entries in a log. */
mvstm_tx *registry_first(void);
mvstm_tx *registry_next(const mvstm_tx *after);

/* The rest are for one thread at a time. Slots are filled in order. */
void registry_install(mvstm_tx *tx);
void registry_set_listed(const mvstm_tx *tx, bool listed);

#endif
