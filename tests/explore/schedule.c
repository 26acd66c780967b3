/* Following a schedule, extending it, and its written form. */
#include "explore/schedule.h"

#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "explore/failure.h"

#define MOST_STEPS 1000000
#define PLAIN_SCHEDULE "plain"

struct schedule_cursor schedule_cursor = {.next_stop = MOST_STEPS};

static struct schedule *followed;
static unsigned taken;
static chooser *choose_rest;

static bool has_deviations_left(void)
{
    return followed && taken < followed->count;
}

static void aim(void)
{
    schedule_cursor.next_stop =
        has_deviations_left() ? followed->deviations[taken].step : MOST_STEPS;
    schedule_cursor.is_choosing = choose_rest && !has_deviations_left() && taken < MOST_DEVIATIONS;
}

void schedule_open(struct schedule *schedule, chooser *rest)
{
    followed = schedule;
    taken = 0;
    choose_rest = rest;
    schedule_cursor.step = 0;
    aim();
}

static _Noreturn void reject_schedule(void)
{
    give_up("the schedule does not fit: it is another build's, or runs are not repeatable");
}

void schedule_close(void)
{
    if (has_deviations_left())
        reject_schedule();
    choose_rest = NULL;
    aim();
}

unsigned schedule_choose(enum choice choice, options allowed, options worthwhile)
{
    const uint32_t step = schedule_cursor.step;
    unsigned option = 0;

    if (schedule_passes(worthwhile != 0))
        return 0;
    if (step == MOST_STEPS)
        fail("the run does not end");
    schedule_cursor.step++;
    if (has_deviations_left()) {
        option = followed->deviations[taken].option;
        if (!(allowed & OPTION(option)))
            reject_schedule();
    } else {
        option = choose_rest(choice, step, worthwhile);
        if (option == 0)
            return 0;
        followed->deviations[followed->count++] = (struct deviation){step, option};
    }
    taken++;
    aim();
    return option;
}

void schedule_print(FILE *out)
{
    if (!followed || followed->count == 0)
        fputs(PLAIN_SCHEDULE, out);
    for (unsigned i = 0; followed && i < followed->count; i++)
        fprintf(out, "%s%" PRIu32 ":%u", i == 0 ? "" : ",", followed->deviations[i].step,
                followed->deviations[i].option);
}

bool schedule_parse(struct schedule *schedule, const char *text)
{
    schedule->count = 0;
    if (strcmp(text, PLAIN_SCHEDULE) == 0)
        return true;
    for (char *end; schedule->count < MOST_DEVIATIONS; text = end + 1) {
        const unsigned long step = strtoul(text, &end, 10);
        if (end == text || *end != ':' || step >= MOST_STEPS)
            return false;

        const unsigned long option = strtoul(end + 1, &end, 10);
        if (option == 0 || option >= CHAR_BIT * sizeof(options))
            return false;
        schedule->deviations[schedule->count++] = (struct deviation){step, option};
        if (*end != ',')
            return *end == '\0';
    }
    return false;
}
