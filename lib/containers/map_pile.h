/*
 * A lock-free stack of entries that gives them up one at a time, so that however many there are, no
 * thread walks them all or keeps them from the others.
 *
 * A pop reads the link of an entry that another thread may pop first. A hazard keeps that entry's
 * memory valid, and a count of changes fails the CAS if the entry has left and come back.
 */
#ifndef MVSTM_MAP_PILE_H
#define MVSTM_MAP_PILE_H

#include "containers/map_layout.h"
#include "platform/pair.h"

/* All-zero bytes are an empty pile. */
struct pile {
    struct atomic_pair top; /* {changes, entry} */
};

/* Relaxed: only advice. */
static inline bool pile_is_empty(const struct pile *pile)
{
    return atomic_load_explicit(&pile->top.second, memory_order_relaxed) == 0;
}

/* Pushes the entries of `count` links in one step. There is at least one, and none is in a pile. */
void pile_push(struct pile *pile, struct list_link *const *links, size_t count);

/*
 * Pops up to `most` entries, stores their links, and returns how many. `tx` has no cursor open.
 * To free one takes a sequentially consistent fence, and then list_take_unprotected().
 */
size_t pile_pop(struct pile *pile, const mvstm_tx *tx, struct list_link **links, size_t most);

#endif
