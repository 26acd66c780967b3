/*
 * The size of a map: a var that insertions and removals add to, so that they do not conflict on it.
 * They do conflict with destroying the map, whichever commits first.
 */
#ifndef MVSTM_SIZE_H
#define MVSTM_SIZE_H

#include "containers/life.h"
#include "containers/structure.h"

/* The first member of both kinds of map. */
struct sized {
    struct life life;
    mvstm_var size;
};

/* Has this transaction inserted or removed a key? */
static inline bool size_is_changed(const mvstm_tx *tx, const struct sized *map)
{
    return tx->front.writes.count != 0 &&
           write_set_find(&tx->front.writes, var_location(&map->size));
}

/* A structural access. A failure is left in tx->error. */
static inline void size_change(mvstm_tx *tx, struct sized *map, int64_t delta)
{
    if (!size_is_changed(tx, map)) {
        /* Every such commit writes this line, so it is seldom here. */
        ck_pr_rfo(&map->size);
        mvstm_ensure(tx, &map->life.is_destroyed);
    }
    mvstm_add(tx, &map->size, delta);
}

int size_read(mvstm_tx *tx, const struct sized *map, size_t *size);

int sized_destroy(mvstm_tx *tx, struct sized *map, mvstm_releaser *release, void *arg);

#endif
