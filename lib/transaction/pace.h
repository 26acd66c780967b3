/*
 * Standing back from the clock, for threads that do nothing but commit.
 *
 * If a thread's whole cycle is shorter than a hand-over of the clock's cache line, two such threads
 * get less done together than one alone. So a handle that has been going that fast, and then meets
 * another, spins for a few microseconds once its transaction is over. The other then has the clock
 * to itself, until the roles change. A thread that does any work is never that fast.
 */
#ifndef MVSTM_PACE_H
#define MVSTM_PACE_H

#include <stdint.h>

/* A handle's part. */
struct pace {
    uint64_t resumed_at; /* after its last collision, */
    uint64_t commits;    /* and how many commits that wrote it had made by then */
    uint64_t probed_at;
};

/* With no transaction open, after one that has conflicted or lost a race. */
void pace_after_collision(struct pace *pace, uint64_t commits);

#endif
