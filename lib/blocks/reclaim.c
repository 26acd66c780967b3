/* Sweeping every kind of garbage, and allocation that falls back on that. */
#include "blocks/reclaim.h"

#include <string.h>

#include "blocks/sweep.h"
#include "snapshot/snapshot.h"
#include "versions/kept.h"
#include "versions/log.h"

void reclaim_handle(unsigned slot)
{
    kept_sweep(slot);
    block_sweep(slot);
}

void reclaim_everything(void)
{
    for (unsigned slot = 0; slot < registry_size(); slot++)
        reclaim_handle(slot);
    block_end_quarantine(true);
    pool_trim();
}

/* The handle is parked after the mark is taken and before its log is looked at. So if it commits
 * again, it lists its slot too late for that mark. */
void reclaim_idle_slot(unsigned slot, uint64_t in_every_snapshot)
{
    const uint64_t mark = registry_mark(slot);

    if (!pin_try_park(slot))
        return;
    kept_sweep(slot);
    if (logs_newest_stamp(slot) < in_every_snapshot && shelves_are_empty(slot))
        registry_try_unlist(slot, mark);
}

void reclaim_idle_slots(void)
{
    const uint64_t in_every_snapshot = snapshot_limit(pins_oldest());

    FOR_EACH_LISTED(slot)
        reclaim_idle_slot(slot, in_every_snapshot);
}

void *reclaim_alloc(struct pool_cache *cache, size_t size, enum demand demand)
{
    void *object = pool_alloc(cache, size, demand);
    if (object)
        return object;
    reclaim_everything();
    return pool_alloc(cache, size, demand);
}

void *block_new(struct pool_cache *cache, size_t size, uint64_t birth, enum block_kind kind)
{
    void *block = block_try_new(cache, size, birth, kind, WITHIN_LIMIT);
    if (block)
        return block;
    reclaim_everything();
    return block_try_new(cache, size, birth, kind, WITHIN_LIMIT);
}

void *reclaim_grow(struct pool_cache *cache, void *array, const void *builtin, size_t size,
                   size_t room, enum demand demand)
{
    void *grown = reclaim_alloc(cache, room, demand);

    if (!grown)
        return NULL;
    memcpy(grown, array, size);
    if (array != builtin)
        pool_free(array);
    return grown;
}
