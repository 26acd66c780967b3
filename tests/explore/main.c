/* The explorer's command line. docs/verification.md says what it does. */
#include <getopt.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "explore/events.h"
#include "explore/machine/image.h"
#include "explore/machine/symbols.h"
#include "explore/run.h"
#include "explore/search.h"

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define QUICK_RANDOM_RUNS 100
#define LONG_RANDOM_RUNS 10000
#define UNSET UINT64_MAX

static const char usage[] =
    "usage: explore [SCENARIO...] [OPTION...]\n"
    "  --list             name the settings and the scenarios\n"
    "  --setting NAME     only vars, plain, or another of the settings\n"
    "  --bound N          deviations in the exhaustive search\n"
    "  --runs N           random runs in each setting\n"
    "  --first-seed N     the seed of the first of them (1)\n"
    "  --seed N           trace one random run\n"
    "  --schedule TEXT    trace one schedule\n"
    "MVSTM_SOAK=1 selects the long form. Exit status: 0 passed, 1 a run failed, 2 trouble.";

/* The first for each kind of location is the usual one, and has the most to go wrong. */
static const struct setting settings[] = {
    {"vars", {.fences = FENCE_RESTARTS_PAIRS}, .is_usual = true},
    {"vars-fresh", {.fences = FENCE_RESTARTS_PAIRS}, .is_fresh = true},
    {"vars-mixed", {.fences = FENCE_RESTARTS_PAIRS, .is_mixed = true}, .is_fresh = false},
    {"vars-narrow", {.fences = FENCE_RESTARTS}, .is_fresh = false},
    {"vars-unfenced", {.fences = FENCE_NONE}, .is_fresh = true},
    {"vars-hostile", {.fences = FENCE_RESTARTS_PAIRS, .turns_hostile = true}, .is_fresh = false},
    {"plain", {.fences = FENCE_RESTARTS_PAIRS}, .is_plain = true, .is_usual = true},
    {"plain-fresh", {.fences = FENCE_RESTARTS}, .is_plain = true, .is_fresh = true},
    {"plain-mixed", {.fences = FENCE_RESTARTS_PAIRS, .is_mixed = true}, .is_plain = true},
    {"plain-ordered", {.fences = FENCE_ORDERS}, .is_plain = true},
    {"plain-hostile", {.fences = FENCE_RESTARTS_PAIRS, .turns_hostile = true}, .is_plain = true},
};

static const struct scenario *const families[] = {
    commit_scenarios, version_scenarios, block_scenarios, level_scenarios,
    retry_scenarios,  word_scenarios,    slot_scenarios,  claim_scenarios,
    line_scenarios,   medley_scenarios,  map_scenarios,   structure_scenarios,
};

struct request {
    bool is_long;
    bool lists;
    const struct setting *setting; /* NULL for all */
    uint64_t bound;
    uint64_t runs;
    uint64_t first_seed;
    uint64_t seed;
    const char *schedule;
};

struct totals {
    struct tally exhaustive;
    struct tally random;
};

static uint64_t parse_number(const char *text)
{
    char *end;
    const uint64_t number = strtoull(text, &end, 10);
    if (*text < '0' || *text > '9' || *end != '\0')
        give_up("not a number: %s", text);
    return number;
}

static const struct setting *find_setting(const char *name)
{
    for (size_t i = 0; i < COUNT(settings); i++) {
        if (strcmp(settings[i].name, name) == 0)
            return &settings[i];
    }
    give_up("no such setting: %s", name);
}

/* The first from `setting` on that is for the scenario and was asked for, or NULL. */
static const struct setting *next_setting(const struct setting *setting,
                                          const struct scenario *scenario,
                                          const struct request *request)
{
    for (; setting != settings + COUNT(settings); setting++) {
        if (scenario->locations != (setting->is_plain ? ON_VARS : ON_PLAIN_WORDS) &&
            (!request->setting || setting == request->setting))
            return setting;
    }
    return NULL;
}

/* In the order of the families; NULL after the last. */
static const struct scenario *scenario_at(size_t index)
{
    for (size_t i = 0; i < COUNT(families); i++) {
        for (const struct scenario *scenario = families[i]; scenario->name; scenario++) {
            if (index-- == 0)
                return scenario;
        }
    }
    return NULL;
}

static const struct scenario *find_scenario(const char *name)
{
    for (size_t i = 0; scenario_at(i); i++) {
        if (strcmp(scenario_at(i)->name, name) == 0)
            return scenario_at(i);
    }
    give_up("no such scenario: %s", name);
}

static struct request parse_options(int argc, char **argv)
{
    static const struct option known[] = {
        {"list", no_argument, NULL, 'l'},           {"setting", required_argument, NULL, 'k'},
        {"bound", required_argument, NULL, 'b'},    {"runs", required_argument, NULL, 'r'},
        {"seed", required_argument, NULL, 's'},     {"first-seed", required_argument, NULL, 'f'},
        {"schedule", required_argument, NULL, 'c'}, {NULL, 0, NULL, 0}};
    const char *soak = getenv("MVSTM_SOAK");
    struct request request = {.is_long = soak && strcmp(soak, "1") == 0, .first_seed = 1};

    request.bound = UNSET;
    request.runs = UNSET;
    for (int option; (option = getopt_long(argc, argv, "", known, NULL)) != -1;) {
        if (option == 'l')
            request.lists = true;
        else if (option == 'k')
            request.setting = find_setting(optarg);
        else if (option == 'b')
            request.bound = parse_number(optarg);
        else if (option == 'r')
            request.runs = parse_number(optarg);
        else if (option == 'f')
            request.first_seed = parse_number(optarg);
        else if (option == 's')
            request.seed = parse_number(optarg);
        else if (option == 'c')
            request.schedule = optarg;
        else
            give_up("%s", usage);
    }
    return request;
}

static void replay(const struct scenario *scenario, const struct request *request)
{
    static struct schedule schedule;

    if (request->schedule && !schedule_parse(&schedule, request->schedule))
        give_up("not a schedule: %s", request->schedule);
    run_prepare(scenario, next_setting(settings, scenario, request));
    if (!request->schedule)
        search_survey();
    is_tracing = true;
    if (request->schedule)
        run_once(&schedule, NULL);
    else
        search_at_random(request->seed, &(struct tally){0, 0});
    is_tracing = false;
}

/* A scenario that no longer gets to its paths would pass without showing anything. */
static void require_paths(const struct scenario *scenario)
{
    char *names = strdup(scenario->reaches);

    for (char *rest = names, *name; (name = strsep(&rest, " "));) {
        if (!was_reached(name))
            give_up("no run reached %s", name);
    }
    free(names);
}

static unsigned bound_for(const struct scenario *scenario, const struct setting *setting,
                          const struct request *request)
{
    const unsigned bound = request->is_long ? scenario->long_bound : scenario->quick_bound;

    if (request->bound != UNSET)
        return (unsigned)request->bound;
    return setting->is_usual || bound == 0 ? bound : bound - 1;
}

static void search(const struct scenario *scenario, const struct request *request,
                   struct totals *totals)
{
    const uint64_t usual_runs = request->is_long ? LONG_RANDOM_RUNS : QUICK_RANDOM_RUNS;
    const uint64_t runs = request->runs != UNSET ? request->runs : usual_runs;
    const struct totals before = *totals;
    const clock_t began = clock();

    reached_forget();
    for (const struct setting *setting = next_setting(settings, scenario, request); setting;
         setting = next_setting(setting + 1, scenario, request)) {
        run_prepare(scenario, setting);
        search_survey();
        for (uint64_t run = 0; run < runs; run++)
            search_at_random(request->first_seed + run, &totals->random);
        search_exhaustively(bound_for(scenario, setting, request), &totals->exhaustive);
    }
    if (!request->setting && request->bound == UNSET && request->runs == UNSET)
        require_paths(scenario);
    printf("%-44s bound %u: %9" PRIu64 " schedules, %7" PRIu64 " random, %5.1f s\n", scenario->name,
           bound_for(scenario, request->setting ? request->setting : settings, request),
           totals->exhaustive.runs - before.exhaustive.runs,
           totals->random.runs - before.random.runs, (double)(clock() - began) / CLOCKS_PER_SEC);
    fflush(stdout);
}

static void visit(const struct scenario *scenario, const struct request *request,
                  struct totals *totals)
{
    if (!next_setting(settings, scenario, request))
        return;
    if (request->lists)
        puts(scenario->name);
    else if (request->schedule || request->seed != 0)
        replay(scenario, request);
    else
        search(scenario, request, totals);
}

int main(int argc, char **argv)
{
    const struct request request = parse_options(argc, argv);
    struct totals totals = {{0, 0}, {0, 0}};

    failure_init();
    symbols_init();
    image_init();
    scheduler_init();
    for (size_t i = 0; request.lists && i < COUNT(settings); i++)
        printf("--setting %s\n", settings[i].name);
    for (int i = optind; i < argc; i++)
        visit(find_scenario(argv[i]), &request, &totals);
    for (size_t i = 0; optind == argc && scenario_at(i); i++)
        visit(scenario_at(i), &request, &totals);
    if (totals.exhaustive.runs != 0)
        printf("passed: %" PRIu64 " schedules and %" PRIu64 " random runs, %" PRIu64
               " with a stopped thread; %" PRIu64 " histories checked\n",
               totals.exhaustive.runs, totals.random.runs,
               totals.exhaustive.stops + totals.random.stops, events_distinct_histories());
    /* The engine's destructors are to find it as it was loaded. */
    journal_undo_to(0);
    return EXIT_SUCCESS;
}
