/*
 * When the entry of an absent key may go. Taking it away is no commit, and no transaction can tell.
 *
 * An entry dies only if its key is absent, nobody holds it, and no open transaction needs it:
 *
 * - A read-only one needs it if its snapshot lies between the entry's birth and its last write.
 * - Any other needs it if it began before that write. Were it to touch the key, it would have to
 *   conflict or wake, and a new entry would not have the stamp to say so.
 * - In checking mode, if a transaction has missed the key, any other also needs it if its snapshot
 *   is older than the last release of a hold. Were it to put the key, the checker would have to see
 *   a write of the var that the miss read, or it would overlook write skew.
 *
 * So an entry that a transaction sees present stays, at no cost to that transaction. One that it
 * sees absent stays only if it takes a hold. A removal takes one too, because dropping the last
 * hold is what brings an entry before the reaper.
 *
 * Whoever takes holds also reaps, and the janitor does so when nobody else does. Entries wait in
 * piles that belong to no thread, and a reaper takes only a batch, so one that stops or exits
 * leaves the rest to the others.
 */
#ifndef MVSTM_MAP_REAPER_H
#define MVSTM_MAP_REAPER_H

#include "containers/map_layout.h"

/* Gives an entry that is not yet shared its first hold. */
void reaper_init_held(struct map_entry *entry);

/* False if the entry is dead. */
bool reaper_try_hold(struct map_entry *entry);

/* The caller holds the entry, and reads from it that the key is absent. */
static inline void reaper_note_miss(struct map_entry *entry)
{
    (void)entry;
#ifdef MVSTM_CHECK
    /* Relaxed: the caller's own release of its hold is the one that must see it. */
    atomic_store_explicit(&entry->was_missed, true, memory_order_relaxed);
#endif
}

/* Drops a hold on an entry. It has the type of a hook, and needs no handle. */
void reaper_release(void *held);

/* The rest are for a handle with no cursor open. They are lock-free. */

/* Looks at one batch of entries, of any map. Returns how many it disposed of, or set aside. */
size_t reaper_run(mvstm_tx *tx);

/* To be called for each hold taken. Runs often enough to keep ahead of them. */
void reaper_do_share(mvstm_tx *tx);

/* In place of that, for a hold that lasts to the end of the transaction. Returns the hook that is
 * to drop it, which does the share then if it can. */
mvstm_hook *reaper_plan_release(mvstm_tx *tx);

/* Is any entry waiting to be looked at? Not one whose transaction is still open: the janitor's idle
 * rounds go on for as long as that has a handle, and one more follows. */
bool reaper_has_work(void);

#endif
