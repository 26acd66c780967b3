/*
 * The sorted lock-free list under a hash map (Harris, 2001), and a cursor over it.
 *
 * A link is an entry or a bucket. It is removed in two steps: a mark on its `next`, which never
 * changes again, and then a CAS on the last unmarked link before it. RCU keeps a bucket's memory
 * valid for a cursor. Entries come and go far too fast to be left to a grace period, which one
 * stopped thread can hold up, so they have hazard pointers.
 *
 * A cursor that only reads cannot unlink what is marked, so it steps over it. That is safe while
 * the last unmarked link, the anchor, still points to the first marked one: the whole run is then
 * still in the list.
 *
 * The sequentially consistent accesses all pair with each other and with list_take_unprotected():
 * either a cursor sees that its anchor has changed, or the reclaimer sees its hazard.
 */
#ifndef MVSTM_MAP_LIST_H
#define MVSTM_MAP_LIST_H

#include "containers/map_rcu.h"
#include "transaction/tx.h"

/* In a `next`: this link is removed; the link that it points to is a bucket. */
#define LINK_REMOVED ((uintptr_t)1)
#define LINK_TO_BUCKET ((uintptr_t)2)

/* In an `order`: it is an entry's; it is that of a bucket which is in the list. */
#define ORDER_OF_ENTRY UINT64_C(1)
#define ORDER_IS_LINKED UINT64_C(2)
#define ORDER_OF_END UINT64_MAX

#define CURSOR_HAZARDS 3

struct list_link {
    _Atomic uintptr_t next;
    _Atomic uint64_t order;
};

typedef _Atomic(const struct list_link *) list_hazard;

/* One for each slot, so a handle has one cursor at a time. */
struct list_hazards {
    _Alignas(CACHE_PAIR) list_hazard links[CURSOR_HAZARDS];
    _Atomic(const struct index_table *) table; /* for a glance: see map_index.h */
};

extern HIDDEN struct list_hazards list_hazards[SLOTS];

struct cursor {
    struct list_link *anchor;
    uintptr_t first; /* the anchor's `next`, as last seen */
    uintptr_t here;  /* the first unmarked link from there on, or 0 at the end */
    uintptr_t next;  /* its `next` */
    list_hazard *anchor_hazard;
    list_hazard *first_hazard;
    list_hazard *later_hazard; /* for `here`, where that is not `first` */
    bool in_section;
};

static inline struct list_link *link_at(uintptr_t word)
{
    return (struct list_link *)(word & ~(LINK_REMOVED | LINK_TO_BUCKET));
}

/* Relaxed: apart from that flag, it is set before the CAS that links it. */
static inline uint64_t link_order(const struct list_link *link)
{
    return atomic_load_explicit(&link->order, memory_order_relaxed) & ~ORDER_IS_LINKED;
}

static inline uintptr_t link_next(const struct list_link *link)
{
    return atomic_load_explicit(&link->next, memory_order_seq_cst);
}

static inline void link_mark_removed(struct list_link *link)
{
    atomic_fetch_or_explicit(&link->next, LINK_REMOVED, memory_order_seq_cst);
}

/* False if `anchor` has changed, so that it is too late to protect the entry at `word`. */
static ALWAYS_INLINE bool link_protect(list_hazard *hazard, uintptr_t word,
                                       const struct list_link *anchor, uintptr_t first)
{
    atomic_store_explicit(hazard, link_at(word), memory_order_seq_cst);
    return link_next(anchor) == first;
}

static ALWAYS_INLINE void link_unprotect(list_hazard *hazard)
{
    /* Release: the entry is no longer in use. Pairs with list_take_unprotected(). */
    atomic_store_explicit(hazard, NULL, memory_order_release);
}

static ALWAYS_INLINE struct cursor cursor_open(const mvstm_tx *tx)
{
    list_hazard *hazards = list_hazards[tx->slot].links;
    /* The janitor is the one that frees buckets. It must also keep clear of liburcu's locks, which
     * a host may hold across a fork that waits for the janitor. */
    const bool in_section = tx->slot != JANITOR_SLOT && grace_enter();

    return (struct cursor){NULL, 0, 0, 0, &hazards[0], &hazards[1], &hazards[2], in_section};
}

static ALWAYS_INLINE void cursor_close(const struct cursor *cursor)
{
    link_unprotect(cursor->anchor_hazard);
    link_unprotect(cursor->first_hazard);
    link_unprotect(cursor->later_hazard);
    grace_leave(cursor->in_section);
}

static inline uint64_t cursor_order(const struct cursor *cursor)
{
    return cursor->here ? link_order(link_at(cursor->here)) : ORDER_OF_END;
}

/*
 * Moves to the first unmarked link after `anchor`, whose `next` is `first`. Like every move, it
 * returns false if another thread has changed the list there; the caller then starts again.
 */
static ALWAYS_INLINE bool cursor_settle(struct cursor *cursor, struct list_link *anchor,
                                        uintptr_t first)
{
    list_hazard *hazard = cursor->first_hazard;

    cursor->anchor = anchor;
    cursor->first = first;
    for (cursor->here = first; cursor->here; cursor->here = cursor->next & ~LINK_REMOVED) {
        if (!(cursor->here & LINK_TO_BUCKET) &&
            unlikely(!link_protect(hazard, cursor->here, anchor, first)))
            return false;
        cursor->next = link_next(link_at(cursor->here));
        if (likely(!(cursor->next & LINK_REMOVED)))
            break;
        hazard = cursor->later_hazard;
    }
    return true;
}

/* `link` is a bucket, or an entry that the caller keeps alive. */
static ALWAYS_INLINE bool cursor_start_after(struct cursor *cursor, struct list_link *link)
{
    const uintptr_t first = link_next(link);
    return !(first & LINK_REMOVED) && cursor_settle(cursor, link, first);
}

/* Not at the end. The hazards trade roles, as a reclaimer could miss one that was copied. */
static ALWAYS_INLINE bool cursor_advance(struct cursor *cursor)
{
    list_hazard *const vacant = cursor->anchor_hazard;

    if (likely(cursor->here == cursor->first)) {
        cursor->anchor_hazard = cursor->first_hazard;
        cursor->first_hazard = vacant;
    } else {
        cursor->anchor_hazard = cursor->later_hazard;
        cursor->later_hazard = vacant;
    }
    return cursor_settle(cursor, link_at(cursor->here), cursor->next);
}

/* Links `word`, a link's address with its tag, before the cursor, which must then start again. */
bool cursor_insert(struct cursor *cursor, uintptr_t word);

/* Goes past every link up to `last_order`, and unlinks all the marked ones on the way. */
bool cursor_purge(struct cursor *cursor, uint64_t last_order);

/*
 * Sorts `count` unlinked entries so that those which no cursor can touch come first, and returns
 * how many those are.
 */
size_t list_take_unprotected(struct list_link **links, size_t count);

#endif
