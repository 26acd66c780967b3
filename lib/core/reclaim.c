/* Sweeping every kind of garbage, and allocation that falls back on that. */
#include "core/reclaim.h"

#include <string.h>

#include "core/block.h"
#include "core/history.h"
#include "core/kept.h"
#include "core/registry.h"

void reclaim_handle(mvstm_tx *tx)
{
    kept_sweep(tx);
    block_sweep(tx);
}

void reclaim_everything(void)
{
    for (unsigned slot = 0; slot < registry_size(); slot++) {
        reclaim_handle(registry_at(slot));
        history_drop_spare(registry_at(slot));
    }
    hazard_sweep();
    pool_trim();
}

void *reclaim_alloc(mvstm_tx *tx, size_t size, enum demand demand)
{
    void *object = pool_alloc(&tx->cache, size, demand);
    if (object)
        return object;
    reclaim_everything();
    return pool_alloc(&tx->cache, size, demand);
}

void *reclaim_double(mvstm_tx *tx, void *array, const void *builtin, size_t size,
                     enum demand demand)
{
    void *doubled = reclaim_alloc(tx, 2 * size, demand);

    tx->state |= TX_UNTIDY;
    if (!doubled)
        return NULL;
    memcpy(doubled, array, size);
    if (array != builtin)
        pool_free(array);
    return doubled;
}
