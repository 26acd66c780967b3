/* Deadlines and the progress line. */
#include "budget.h"

#include <time.h>

#define QUIET_SECONDS 1.0
#define REDRAW_SECONDS 0.25
#define ERASE_LINE "\r\033[K"

enum {
    STEPS_PER_LOOK_AT_CLOCK = 4096
};

double seconds_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

struct budget budget_within(struct budget budget, double seconds)
{
    double deadline = seconds_now() + seconds;
    if (deadline < budget.deadline)
        budget.deadline = deadline;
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
    return now >= budget.deadline;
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
