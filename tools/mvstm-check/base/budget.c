/* Deadlines and the progress line. */
#include "budget.h"

#include <math.h>
#include <time.h>

#define QUIET_SECONDS 1.0
#define REDRAW_SECONDS 0.25
#define ERASE_LINE "\r\033[K"

enum {
    STEPS_PER_LOOK_AT_CLOCK = 4096
};

static double seconds_on(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

double seconds_now(void)
{
    return seconds_on(CLOCK_MONOTONIC);
}

double processor_seconds(void)
{
    return seconds_on(CLOCK_THREAD_CPUTIME_ID);
}

struct budget budget_within(struct budget budget, double seconds)
{
    double deadline = processor_seconds() + seconds;
    if (deadline < (budget.processor_deadline > 0 ? budget.processor_deadline : INFINITY))
        budget.processor_deadline = deadline;
    return budget;
}

static void draw(struct progress *progress, double now)
{
    if (now < progress->started + QUIET_SECONDS || now < progress->shown + REDRAW_SECONDS)
        return;
    progress->shown = now;
    (void)fprintf(progress->terminal, ERASE_LINE "%.0f s: %s, %lu conflicts",
                  now - progress->started, progress->stage, progress->conflicts);
    (void)fflush(progress->terminal);
}

bool budget_spent(struct budget budget)
{
    double now = seconds_now();
    if (budget.progress)
        draw(budget.progress, now);
    return now >= budget.deadline ||
           (budget.processor_deadline > 0 && processor_seconds() >= budget.processor_deadline);
}

bool budget_spent_by_step(struct budget budget, uint64_t step)
{
    return step % STEPS_PER_LOOK_AT_CLOCK == 0 && budget_spent(budget);
}

void budget_enter_stage(struct budget budget, const char *stage)
{
    if (budget.progress)
        budget.progress->stage = stage;
}

void budget_count_conflict(struct budget budget)
{
    if (budget.progress)
        budget.progress->conflicts++;
}

void progress_erase(struct progress *progress)
{
    if (progress && progress->shown > 0) {
        (void)fputs(ERASE_LINE, progress->terminal);
        progress->shown = 0;
    }
}
