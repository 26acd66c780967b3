/*
 * The way from a handle to the checker: a single-producer ring of events.
 *
 * Every event takes a ticket from one counter, once it has a place in its ring. The tickets thus
 * have no holes, and the consumer always knows which event comes next. That is why an idle thread
 * holds nothing up; and why one that stops between its ticket and its publication does.
 */
#ifndef MVSTM_RECORD_CHANNEL_H
#define MVSTM_RECORD_CHANNEL_H

#include <ck_ring.h>
#include <stdatomic.h>

#include "platform/compiler.h"
#include "record/capture.h"
#include "record/frames.h"
#include "record/sites.h"

/* Channel 0 is for events of no handle. Its producer is whoever holds the shared lock. */
#define SHARED_CHANNEL 0U
/* How many events ahead the producer asks for a place's cache line. */
#define RING_LOOKAHEAD 16U

CK_RING_PROTOTYPE(event, event)

struct channel {
    ck_ring_t ring;
    _Atomic uint32_t wants_room; /* a futex: 1 while the producer sleeps on a full ring */

    /* The producer's. */
    _Alignas(CACHE_PAIR) struct capture capture;
    unsigned published;
    struct frames frames;
    struct site_cache sites;

    /* The consumer's. */
    _Alignas(CACHE_PAIR) unsigned available; /* events known to be in the ring */
    bool in_call;                            /* the last event taken was a pre event */
    bool in_commit;                          /* of a commit */
    uint64_t call_ticket;

    _Alignas(CACHE_PAIR) struct event events[];
};

struct channels {
    _Alignas(CACHE_PAIR) _Atomic uint64_t tickets;
    _Alignas(CACHE_PAIR) _Atomic uint64_t dropped;
    _Alignas(CACHE_PAIR) _Atomic unsigned limit; /* no channel is at or above it */
    struct channel *_Atomic at[SLOTS];
};

extern HIDDEN struct channels channels;

/* The slot's channel, made if need be. It is kept for the slot's later handles. NULL for lack of
 * memory. One thread at a time for each slot. */
struct channel *channel_obtain(unsigned slot, unsigned capacity);

static inline struct channel *channel_at(unsigned slot)
{
    /* Acquire: pairs with the store in channel_obtain(). */
    return atomic_load_explicit(&channels.at[slot], memory_order_acquire);
}

/* The place for the next event, or NULL if the ring is full. */
static inline struct event *channel_reserve(struct channel *channel)
{
    struct event *event = ck_ring_enqueue_reserve_spsc_event(&channel->ring, channel->events);

    /* The test for room guards the producer's stores. Pairs with channel_consume(). */
    MARK_ACQUIRE(&channel->ring.c_head);
    return event;
}

static inline uint64_t channel_take_ticket(void)
{
    /* Sequentially consistent: tickets follow every order that the program or the engine makes
     * between threads. It also pairs with the retiring thread's look at the counter. */
    return atomic_fetch_add_explicit(&channels.tickets, 1, memory_order_seq_cst);
}

static inline void channel_publish(struct channel *channel)
{
    MARK_RELEASE(&channel->ring.p_tail);
    ck_ring_enqueue_commit_spsc(&channel->ring);
    /* The consumer has that line, and the next ticket would wait for a store to it. */
    ck_pr_rfo(&channel->events[(channel->ring.p_tail + RING_LOOKAHEAD) & channel->ring.mask]);
}

/* Sleeps until the consumer has taken something from the ring, or for a few milliseconds. */
void channel_wait_for_room(struct channel *channel);

/* The consumer reads events in place and in batches. ck's dequeue will not do: the merge has to
 * see a ticket before it takes the event, and ck_ring has no peek. It would also copy each event,
 * and pull the producer's cache line across for each. */
void channel_poll(struct channel *channel);
/* The oldest available event, and in `count` how many lie together from there. */
const struct event *channel_front(const struct channel *channel, unsigned *count);
void channel_consume(struct channel *channel, unsigned count);
void channel_wake_producer(struct channel *channel);

/* In the child of a fork: empties every ring, and starts the tickets again. */
void channels_reset(void);

#endif
