/* Random search, and exhaustive search within a bound. */
#include "explore/search.h"

#include <stdlib.h>

#include "explore/machine/image.h"
#include "explore/run.h"

#define SURVEY_ROUNDS 4
#define SURVEY_RUNS 50
/* A race needs few preemptions in the right places, and more only disturb it. */
#define MOST_MEAN_PREEMPTIONS 10
#define RUNS_PER_STOP 4
#define MOST_BRANCHES (1U << 16)

static void count_run(struct tally *tally, bool has_stopped)
{
    tally->runs++;
    tally->stops += has_stopped;
}

static struct {
    uint64_t state;
    unsigned mean_preemptions;
    options excluded;
    unsigned places;       /* for a preemption, in this run */
    unsigned usual_places; /* from the survey */
} dice;

/* SplitMix64. */
static uint64_t random_below(uint64_t limit)
{
    uint64_t bits = dice.state += UINT64_C(0x9e3779b97f4a7c15);
    bits = (bits ^ bits >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    bits = (bits ^ bits >> 27) * UINT64_C(0x94d049bb133111eb);
    return (bits ^ bits >> 31) % limit;
}

static unsigned random_option(options set)
{
    for (uint64_t skipped = random_below(__builtin_popcountll(set)); skipped > 0; skipped--)
        set &= set - 1;
    return first_option(set);
}

static unsigned choose_at_random(enum choice choice, uint32_t step, options worthwhile)
{
    (void)step;
    if (choice != CHOICE_PREEMPT)
        return random_option(worthwhile | OPTION(0));
    dice.places++;
    worthwhile &= ~dice.excluded;
    if (worthwhile == 0 || random_below(dice.usual_places) >= dice.mean_preemptions)
        return 0;
    return random_option(worthwhile);
}

static bool run_at_random(uint64_t seed)
{
    static struct schedule schedule;

    dice.state = seed;
    dice.mean_preemptions = 1 + random_below(MOST_MEAN_PREEMPTIONS);
    dice.excluded = random_below(RUNS_PER_STOP) == 0 ? 0 : OPTION(OPTION_STOP);
    dice.places = 0;
    schedule.count = 0;
    return run_once(&schedule, choose_at_random);
}

void search_survey(void)
{
    uint64_t seed = 0;

    scheduler_has_seen_wait = false;
    dice.usual_places = MOST_MEAN_PREEMPTIONS;
    for (unsigned round = 0; round < SURVEY_ROUNDS; round++) {
        unsigned places = 0;
        for (unsigned run = 0; run < SURVEY_RUNS; run++) {
            run_at_random(--seed);
            places += dice.places;
        }
        dice.usual_places = places / SURVEY_RUNS + MOST_MEAN_PREEMPTIONS;
        sharing_update();
    }
}

void search_at_random(uint64_t seed, struct tally *tally)
{
    run_label.seed = seed;
    count_run(tally, run_at_random(seed));
    run_label.seed = 0;
}

/* A choice at which a run took the plain course, and the options that are still to be tried. */
struct branch {
    uint32_t step;
    unsigned cost;
    options untried;
};

/* A stack: the branches of each schedule lie above those of the schedule that it extends. */
static struct branch branches[MOST_BRANCHES];
static size_t branch_count;
static unsigned budget;
static options left_out;

static unsigned note_branch(enum choice choice, uint32_t step, options worthwhile)
{
    const unsigned cost = choice != CHOICE_SUCCESSOR;

    if (branch_count == MOST_BRANCHES)
        give_up("a run has too many choices");
    if (choice == CHOICE_PREEMPT)
        worthwhile &= ~left_out;
    if (cost <= budget)
        branches[branch_count++] = (struct branch){step, cost, worthwhile};
    return 0;
}

/* Runs the schedule, and then each that extends it at a cost of `allowance` or less. */
static void search_from(struct schedule *schedule, unsigned allowance, struct tally *tally)
{
    const size_t first = branch_count;

    budget = allowance;
    count_run(tally, run_once(schedule, note_branch));
    for (; branch_count > first; branch_count--) {
        struct branch *branch = &branches[branch_count - 1];
        for (; branch->untried != 0; branch->untried &= branch->untried - 1) {
            schedule->deviations[schedule->count++] =
                (struct deviation){branch->step, first_option(branch->untried)};
            search_from(schedule, allowance - branch->cost, tally);
            schedule->count--;
        }
    }
}

/* False if the pass has found that it left out too much, and has to be repeated. */
static bool search_within(unsigned bound, struct tally *tally)
{
    static struct schedule schedule;
    const bool had_seen_wait = scheduler_has_seen_wait;
    struct tally pass = {0, 0};

    /* Where no thread ever waits, a stop gives the same run as a preemption after which all the
     * others go first. So it is tried alone at each point, but not combined with others. */
    left_out = bound > 1 && !had_seen_wait ? OPTION(OPTION_STOP) : 0;
    search_from(&schedule, bound, &pass);
    if (sharing_update() || scheduler_has_seen_wait != had_seen_wait)
        return false;
    tally->runs += pass.runs;
    tally->stops += pass.stops;
    return true;
}

void search_exhaustively(unsigned bound, struct tally *tally)
{
    struct tally superseded = {0, 0};

    /* Lower bounds go first, so that a failure is a simple one. */
    sharing_update();
    for (unsigned lower = 0; lower <= bound;)
        lower += search_within(lower, lower == bound ? tally : &superseded);
}
