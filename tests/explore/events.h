/* Implements record/record.h by keeping a run's events, and gives them to the checker. */
#ifndef EXPLORE_EVENTS_H
#define EXPLORE_EVENTS_H

#include <stdint.h>

/* Before the preparation of a scenario, and before each run. */
void events_begin(void);

/* Fails the run unless the checker finds all the events so far valid, with no misuse. */
void events_judge(void);

/* How many different histories have been judged. */
uint64_t events_distinct_histories(void);

#endif
