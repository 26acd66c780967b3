/*
 * Adding and removing the keys of an ordered map.
 *
 * A change builds its nodes in private, and ends in one write of one link. It ensures every link on
 * the way there, so the place is still in the tree at the commit, and every link that it copies, so
 * nobody's change is lost. That holds at any level. A failure is left in tx->error, and the tree is
 * whole wherever it strikes.
 */
#ifndef MVSTM_OMAP_CHANGE_H
#define MVSTM_OMAP_CHANGE_H

#include "containers/omap_path.h"

/* `path` is that of a search that missed `key`. */
void omap_insert(mvstm_tx *tx, const struct path *path, struct key key, mvstm_word value);

/* `path` is that of a search that found `entry`, which is freed. */
void omap_erase(mvstm_tx *tx, const struct path *path, struct entry *entry);

#endif
