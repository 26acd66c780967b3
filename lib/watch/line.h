/*
 * Sleepers that stand in line, so that one item wakes one of them.
 *
 * A var may count the items that have been made available, as a queue's pushes do. A sleeper that
 * found none left watches the var's line in place of the var. A commit that adds n to the var fires
 * the n that have stood there longest, and gives each a turn.
 *
 * A turn ends when its holder has taken an item, or has again found none left. Otherwise it goes to
 * the next in line: from the holder as its call returns or sleeps on something else, or from the
 * janitor if the holder is slow. So while any sleeper is in line, there is a turn for each item.
 */
#ifndef MVSTM_LINE_H
#define MVSTM_LINE_H

#include "watch/watch.h"

/* The key of a var's line: the address of its stamp, which is no location's. */
static inline location line_of(location var)
{
    return var + WORD_BYTES;
}

/* For a commit that adds `items` to a var. signal_deliver() follows. */
void line_notify(struct watcher *watcher, location var, uint64_t items);

/* The line in which the handle has a turn, or 0. */
location line_turn(const struct watcher *watcher);
void line_end_turn(const struct watcher *watcher);
/* Does nothing if it has no turn. The handle is not watching. */
void line_pass_turn(struct watcher *watcher);

/* For the janitor, each round: passes on the turns that were already there in the last. */
void line_pass_stale_turns(struct watcher *janitor);

#endif
