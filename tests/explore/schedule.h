/*
 * A schedule: the steps at which a run deviates from the plainest one, in which each thread goes on
 * until it ends or waits, and no store stays unseen. Written out, it is STEP:OPTION,STEP:OPTION...
 */
#ifndef EXPLORE_SCHEDULE_H
#define EXPLORE_SCHEDULE_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

#define MOST_DEVIATIONS 128

/* A set of options, which are small numbers. Option 0 is the plain course. */
typedef uint64_t options;
#define OPTION(number) ((options)1 << (number))

static inline unsigned first_option(options set)
{
    return (unsigned)__builtin_ctzll(set);
}

enum choice {
    CHOICE_SUCCESSOR, /* which thread follows one that has ended or waits */
    CHOICE_PREEMPT,   /* which thread takes over, or OPTION_STOP */
    CHOICE_HIDE,      /* how many of a preempted thread's stores stay in its buffer */
    CHOICE_PROGRAM    /* one that the scenario leaves open */
};

struct deviation {
    uint32_t step;
    unsigned option;
};

struct schedule {
    struct deviation deviations[MOST_DEVIATIONS];
    unsigned count;
};

/* Decides the choices that come after the last deviation. It gives 0, or one of `worthwhile`. */
typedef unsigned chooser(enum choice choice, uint32_t step, options worthwhile);

/* A run follows `schedule`, and appends what `rest` chooses, if that is not NULL. */
void schedule_open(struct schedule *schedule, chooser *rest);
/* From here on every choice takes the plain course. */
void schedule_close(void);

/* Takes a step. A schedule may name any of `allowed`; a search need only try `worthwhile`. */
unsigned schedule_choose(enum choice choice, options allowed, options worthwhile);

struct schedule_cursor {
    uint32_t step;
    uint32_t next_stop; /* the step of the next deviation, or the limit on steps */
    bool is_choosing;
};

extern struct schedule_cursor schedule_cursor;

/* The common case of schedule_choose(). False, with no step taken, if that must be called. */
static inline bool schedule_passes(bool is_worthwhile)
{
    if (schedule_cursor.step == schedule_cursor.next_stop ||
        (is_worthwhile && schedule_cursor.is_choosing))
        return false;
    schedule_cursor.step++;
    return true;
}

/* That of the run in progress. */
void schedule_print(FILE *out);
bool schedule_parse(struct schedule *schedule, const char *text);

#endif
