/* Reading the size of a map, and destroying a map. */
#include "containers/size.h"

int size_read(mvstm_tx *tx, const struct sized *map, size_t *size)
{
    if (!tx_is_open(tx) || !map || !size)
        return transaction_misuse(tx, "the size of a map with no transaction open, or NULL");

    const bool took_hold = structure_enter(tx);
    life_watch(tx, &map->life);
    structure_depend_on_sum(tx, &map->size);
    const int64_t count = (int64_t)structure_glance_unrecorded(tx, &map->size);
    /* At read committed, another commit may have removed the same keys as this transaction. */
    *size = count > 0 ? (size_t)count : 0;
    RECORD(size_read, tx->slot, map);
    structure_leave(tx, took_hold);
    return MVSTM_OK;
}

int sized_destroy(mvstm_tx *tx, struct sized *map, mvstm_releaser *release, void *arg)
{
    const int result = life_destroy(tx, map ? &map->life : NULL, release, arg);
    if (result != MVSTM_OK || !map)
        return result;

    structure_mark(tx, true);
    if (mvstm_ensure(tx, &map->size) == MVSTM_OK)
        RECORD(size_read, tx->slot, map);
    structure_mark(tx, false);
    return tx->error;
}
