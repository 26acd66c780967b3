/*
 * Who may be touching the entries of an attic.
 *
 * An entry has often waited there for as long as a transaction lasts, and every snapshot taken
 * meanwhile would pin it for as long again. But those can reach it only through the attic, and few
 * look there. So whoever does announces a visit, to some of 64 equal regions of the hashes.
 * An entry that dies where nobody is visiting, and that left the main index before every pin, is
 * freed at once. Any other goes through limbo.
 */
#ifndef MVSTM_MAP_ATTIC_H
#define MVSTM_MAP_ATTIC_H

#include "containers/map_layout.h"

/* As limbo_guard(), which alone gives no right to the attic's entries. The first gives it for the
 * segment of the hash and its buddy, and the second for all. */
struct map_directory *attic_visit(mvstm_tx *tx, const mvstm_map *map, uint64_t hash);
struct map_directory *attic_visit_all(mvstm_tx *tx, const mvstm_map *map);

struct onlookers {
    uint64_t regions; /* that other handles are visiting */
    uint64_t oldest_pin;
};

/* For a rebuild of the attic, once its directory is swapped in. */
struct onlookers attic_onlookers(const mvstm_tx *tx);
bool onlookers_may_touch(struct onlookers onlookers, struct map_entry *entry);

#endif
