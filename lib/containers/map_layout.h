/*
 * What a hash map is made of. Only values are versioned: an index leads from a key to its entry,
 * and the entry's vars say whether the key is present in a given snapshot.
 *
 * The main index lists every entry that is present or held. A rebuild drops the others, and those
 * that an open transaction still needs go to a second index, the attic. Only a snapshot from before
 * the last rebuild can see a key there, so the others never pay for what is held back. A writer
 * that finds its key's entry in the attic lists it in the main index again. See also map_attic.h.
 */
#ifndef MVSTM_MAP_LAYOUT_H
#define MVSTM_MAP_LAYOUT_H

#include "containers/map_index.h"
#include "containers/size.h"

#define MAP_SECRET_BYTES 192

/* What the janitor has to do with a map (map_chore.h). */
enum tending {
    MAP_TIDY,
    MAP_UNTIDY,    /* it is on the janitor's stack */
    MAP_TENDED,    /* the janitor is at work on it */
    MAP_REQUESTED, /* and has been asked meanwhile to come again */
    MAP_TO_RETIRE, /* it was to be taken apart meanwhile */
    MAP_GUTTING,   /* it is being taken apart */
    MAP_GUTTED     /* it is on the stack, and only its own block is left */
};

/* A block. Look-ups read its middle part, which seldom changes. */
struct mvstm_map {
    struct sized sized;
    /* Each commit that inserts a key adds to it. Walks depend on it, as their read of all the keys
     * that are absent. Its value means nothing. */
    mvstm_var insertions;
    /* The hash at which a walk starts: that of the key last removed, once a walk has stopped early.
     * So taking any key, again and again, does not cross what it has already emptied. It is moved
     * by adding, so that removers do not conflict. If they overlap it lands anywhere. */
    mvstm_var walk_start;
    char apart[CACHE_LINE];

    struct map_index main;
    unsigned char secret[MAP_SECRET_BYTES]; /* the key of the hash */
    struct map_index attic;
    _Atomic bool has_stopped_walks; /* relaxed: it only saves work */
    _Atomic(enum tending) tending;
    struct link among_untidy;
};

/*
 * Does the transaction's own pin cover the main directory that it has just loaded, with all that it
 * leads to? Then that also lists each entry that the transaction sees present.
 */
static inline bool map_is_older(const mvstm_tx *tx, const mvstm_map *map)
{
    return atomic_load(&map->main.rebuilt_at) <= tx_snapshot(tx);
}

#endif
