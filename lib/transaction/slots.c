/* The handle in each slot. registry_grow() publishes it. */
#include "transaction/slots.h"

#include "transaction/tx.h"

static mvstm_tx *handles[SLOTS];

mvstm_tx *tx_at(unsigned slot)
{
    return handles[slot];
}

void tx_install(mvstm_tx *tx)
{
    const unsigned slot = registry_size();

    tx->slot = slot;
    tx->watcher.slot = slot;
    pins_install(&tx->pins, slot);
    kept_install(&tx->kept, slot);
    logs_install(&tx->logs, slot);
    graveyard_install(&tx->graveyard, slot);
    handles[slot] = tx;
    registry_grow();
}
