/* What a handle that watches shows to committers. Only the files of this folder use it. */
#ifndef MVSTM_POST_H
#define MVSTM_POST_H

#include "clock/registry.h"
#include "watch/watch.h"

/* A post's state: these flags, and above them a count of watches, so that a slow committer cannot
 * fire a later one. */
#define POST_FIRED 1U
#define POST_NEEDS_SIGNAL 2U /* its thread sleeps on the state, or waits for its descriptor */
#define POST_RINGS 4U        /* the latter */
#define POST_NEXT_WATCH 8U

/* Every access is sequentially consistent, and pairs with the others and with the clock's. */
struct post {
    _Alignas(CACHE_LINE) _Atomic uint32_t state; /* a futex */
    _Atomic uint64_t summary;                    /* of its set */
    struct lender set;
    _Atomic uint64_t since;       /* its seniority among claims, or in a line */
    _Atomic uint64_t claim_until; /* 0 if it claims nothing */
    _Atomic(const void *) thread;
    _Atomic location turn; /* line.h */
    struct lender bell;    /* signal.h */
};

extern HIDDEN struct post posts[SLOTS];

/* The first slot from `slot` on that is watching, or SLOTS. */
unsigned post_watching_from(unsigned slot);

#define FOR_EACH_WATCHING(slot)                                                                    \
    for (unsigned(slot) = post_watching_from(0); (slot) != SLOTS;                                  \
         (slot) = post_watching_from((slot) + 1))

/* Does its set hold the key? */
bool post_watches(unsigned slot, location key);

/* Fires the watch that was seen in `state`, and notes in `waker` any signal that is due. False if
 * it had fired already, or is over. */
bool post_fire(struct watcher *waker, unsigned slot, uint32_t state);

#endif
