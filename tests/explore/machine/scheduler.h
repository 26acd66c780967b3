/*
 * The threads of the simulated machine. They are coroutines, so exactly one runs, and the schedule
 * decides which. The director is the program's own thread: it prepares a run and judges it.
 */
#ifndef EXPLORE_SCHEDULER_H
#define EXPLORE_SCHEDULER_H

#include <stdbool.h>

#include "explore/schedule.h"

enum {
    DIRECTOR,
    FIRST_WORKER,
    LAST_WORKER = 4,
    JANITOR,
    THREADS
};

/* The option of a CHOICE_PREEMPT that stops the running thread. The others name its successor. */
#define OPTION_STOP THREADS

enum thread_state {
    THREAD_ABSENT, /* not started, or finished */
    THREAD_READY,
    THREAD_POLLING, /* it pauses in a loop, and memory has not changed */
    THREAD_BLOCKED,
    THREAD_STOPPED
};

typedef void thread_body(void);

extern unsigned running_thread;
/* True while the schedule has a say. */
extern bool scheduler_is_exploring;
/* Set when a worker polls or blocks. */
extern bool scheduler_has_seen_wait;

/* The director's side. */

void scheduler_init(void);
/* Forgets all threads. Their thread-local variables are restored by the journal. */
void scheduler_reset(void);
void scheduler_start(unsigned thread, thread_body *body);
/* Both return once no thread can go on. The second switches only where a thread waits or ends. */
void scheduler_explore(void);
void scheduler_settle(void);
/* Calls `body` with the identity and the thread-local variables of another thread. */
void scheduler_call_as(unsigned thread, thread_body *body);
enum thread_state scheduler_state(unsigned thread);
/* Lets the stopped thread go on. False if there is none. */
bool scheduler_resume_stopped(void);

/* Any thread's side. */

void scheduler_offer_switch(bool is_contended);

/* Comes before each access. The search tries other threads here if the access is contended. */
static inline void scheduler_step(bool is_contended)
{
    if (!schedule_passes(is_contended))
        scheduler_offer_switch(is_contended);
}

/* True if the thread is waiting: no other has stored since its last pause. A brief pause after
 * stores of its own is no wait. */
bool scheduler_pause(bool is_brief);
void scheduler_block(const void *channel);
void scheduler_wake(const void *channel);

#endif
