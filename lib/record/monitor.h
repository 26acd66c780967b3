/*
 * The life of checking mode: its start, its thread, fork and exit.
 *
 * The thread is started by the first event, and retires when it has been idle for a while, so it
 * never keeps a process alive. Where no thread can be had, a producer with a full ring does the
 * checking itself.
 */
#ifndef MVSTM_RECORD_MONITOR_H
#define MVSTM_RECORD_MONITOR_H

#include <pthread.h>

#include "record/channel.h"
#include "record/options.h"

enum monitor_state {
    MONITOR_ABSENT, /* the next event starts the thread */
    MONITOR_RUNNING,
    MONITOR_THREADLESS,
    MONITOR_CLOSED /* the process is exiting, and events go nowhere */
};

extern HIDDEN _Atomic enum monitor_state monitor_state;
/* Guards SHARED_CHANNEL and the table of sites. */
extern HIDDEN pthread_mutex_t monitor_shared_lock;

/* Starts checking mode if this is its first use. */
const struct options *monitor_options(void);
void monitor_start_thread(void);
void monitor_wake(void);
/* For a ring that is full. The place for the event, or NULL if it is dropped. */
struct event *monitor_make_room(struct channel *channel, bool may_drop);

/* After each event. A napping checker is woken each time that a ring may have half filled. */
static inline void monitor_notify(struct channel *channel)
{
    /* Sequentially consistent, after the ticket: pairs with retire(). */
    if (unlikely(atomic_load(&monitor_state) == MONITOR_ABSENT))
        monitor_start_thread();
    if (unlikely((++channel->published & channel->ring.mask / 2) == 0))
        monitor_wake();
}

#endif
