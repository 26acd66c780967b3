/* The handle in each slot. */
#ifndef MVSTM_SLOTS_H
#define MVSTM_SLOTS_H

#include <mvstm.h>

/* Live or not. The slot is below registry_size(). */
mvstm_tx *tx_at(unsigned slot);

/* Gives zeroed memory the next slot, and makes it known to every layer. For one thread at a time.
 */
void tx_install(mvstm_tx *tx);

#endif
