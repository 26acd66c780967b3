/* The time that a check may take, and the progress line that it shows meanwhile. */
#ifndef CHECK_TOOL_BUDGET_H
#define CHECK_TOOL_BUDGET_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

#define TIME_IS_UP "the time limit was reached"

struct progress {
    FILE *terminal;
    double started;
    double shown; /* when the line was last drawn, or 0 */
    const char *stage;
    unsigned long conflicts;
};

struct budget {
    double deadline;           /* on the clock of seconds_now(); INFINITY for none */
    double processor_deadline; /* in the processor time of the thread; 0 for none */
    struct progress *progress; /* or NULL */
};

double seconds_now(void);

/* Of the calling thread. */
double processor_seconds(void);

/* The same budget, but ending within `seconds` of processor time, so that a busy machine gets as
 * much done in it as an idle one. */
struct budget budget_within(struct budget budget, double seconds);

/* Also keeps the progress line up to date. */
bool budget_spent(struct budget budget);
/* For a loop whose steps are too short to look at the clock in each: false at most steps. */
bool budget_spent_by_step(struct budget budget, uint64_t step);

void budget_enter_stage(struct budget budget, const char *stage);
void budget_count_conflict(struct budget budget);
void progress_erase(struct progress *progress);

#endif
