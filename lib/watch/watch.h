/*
 * Watching locations: to sleep until one changes, or to have others leave them alone for a while.
 *
 * A handle posts a set of addresses, and counts itself in a shadow for each. Whoever applies a
 * commit looks at the count of each location. Only if that is not 0 does it look for the posts that
 * hold the location, and fire them. Addresses are compared, never followed, so a watch pins
 * nothing.
 *
 * No change is missed. The watcher posts its set and then reads the clock; the committer advances
 * the clock and then looks for watchers. All four are sequentially consistent, so one sees the
 * other. A watch is fired before the commit counts as applied.
 *
 * All of this is lock-free.
 */
#ifndef MVSTM_WATCH_H
#define MVSTM_WATCH_H

#include "clock/registry.h"
#include "memory/loan.h"
#include "versions/location_table.h"

/* Its keys are locations, and the lines of vars (line.h). Immutable once it is posted. */
struct watch_set {
    struct loan loan;
    struct location_table keys;
    uint64_t summary; /* a bit for each key, by its hash */
};

/* A handle's part. */
struct watcher {
    struct watch_set *set; /* while it is posted and counted in full */
    unsigned slot;
    bool is_claiming;
    bool owes_signals;
    uint64_t signals[SLOT_WORDS]; /* the slots that it has fired and must signal */
};

/* On a line of their own, which stays in every cache while nobody starts or stops. */
struct watch_counts {
    _Alignas(CACHE_PAIR) _Atomic unsigned watches;
    _Atomic unsigned claims;
};

extern HIDDEN struct watch_counts watch_counts;
extern HIDDEN struct shadow watched_words;

/* Building a set. If memory runs out it is freed and becomes NULL, which each call passes on. */
struct watch_set *watch_set_new(struct pool_cache *cache);
struct watch_set *watch_set_add(struct watch_set *set, struct pool_cache *cache, location key);
void watch_set_free(struct watch_set *set);

/* The watcher's side. */

/* Posts the set, in place of any other and with no gap between them. Takes it over in any case.
 * False, with nothing changed, if memory is short. */
bool watch_start(struct watcher *watcher, struct watch_set *set, uint64_t since,
                 struct pool_cache *cache);
/* Does nothing if the handle is not watching. */
void watch_stop(struct watcher *watcher);

bool watch_has_fired(const struct watcher *watcher);
/* Starts afresh with the same set. */
void watch_again(struct watcher *watcher);

/* Makes the watch a claim, which asks committers to stay off its locations until then. */
void watch_claim(struct watcher *watcher, uint64_t until);

/* The committer's side. */

static inline bool watch_has_any(void)
{
    return atomic_load(&watch_counts.watches) != 0;
}

static inline bool watch_has_claims(void)
{
    return atomic_load(&watch_counts.claims) != 0;
}

/* Is there a watch that this handle's commit may have to fire? Its own claim has served by then.
 * But if its body has retried, and an abort hook commits, then its own watch counts. */
static inline bool watch_concerns_owner(const struct watcher *watcher)
{
    return atomic_load(&watch_counts.watches) > watcher->is_claiming;
}

/* How many other handles watch the word that holds the key. */
uint64_t watch_count(const struct watcher *watcher, location key);

/* Fires those, for a commit to the location. signal_deliver() follows, once that is applied. */
void watch_notify(struct watcher *watcher, location where);
/* The handle that applies a commit may be watching too. */
void watch_notify_self(struct watcher *watcher, location key);

struct claim {
    unsigned slot;
    uint64_t until; /* 0 if there is none */
};

/* A claim on the location that has not expired, and that is senior to the watcher's own. Those of
 * the calling thread do not count: waiting for them would be in vain. */
struct claim watch_find_claim(const struct watcher *watcher, location where);
bool watch_claim_stands(struct claim claim);

/* In the child of a fork, for each handle and then once: no thread is left to sleep or claim. */
void watch_forget(struct watcher *watcher);
void watch_forget_counts(void);

#endif
