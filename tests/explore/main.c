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
#define QUICK_RANDOM_RUNS 500
#define LONG_RANDOM_RUNS 20000
#define UNSET UINT64_MAX

static const char usage[] =
    "usage: explore [SCENARIO...] [OPTION...]\n"
    "  --list             name the scenarios\n"
    "  --kernel NAME      only restarts, orders, none or hostile\n"
    "  --bound N          deviations in the exhaustive search\n"
    "  --runs N           random runs on each kernel\n"
    "  --first-seed N     the seed of the first of them (1)\n"
    "  --seed N           trace one random run\n"
    "  --schedule TEXT    trace one schedule\n"
    "MVSTM_SOAK=1 selects the long form. Exit status: 0 passed, 1 a run failed, 2 trouble.";

static const struct kernel kernels[] = {
    {"restarts", FENCE_AND_RESTARTS, false},
    {"orders", FENCE_ORDERS, false},
    {"none", FENCE_NONE, false},
    {"hostile", FENCE_AND_RESTARTS, true},
};

static const struct scenario *const families[] = {
    commit_scenarios, history_scenarios, block_scenarios,     level_scenarios,
    retry_scenarios,  map_scenarios,     structure_scenarios,
};

struct settings {
    bool is_long;
    bool lists;
    const struct kernel *kernel; /* NULL for all */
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

static const struct kernel *find_kernel(const char *name)
{
    for (size_t i = 0; i < COUNT(kernels); i++) {
        if (strcmp(kernels[i].name, name) == 0)
            return &kernels[i];
    }
    give_up("no such kernel: %s", name);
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

static struct settings parse_options(int argc, char **argv)
{
    static const struct option known[] = {
        {"list", no_argument, NULL, 'l'},           {"kernel", required_argument, NULL, 'k'},
        {"bound", required_argument, NULL, 'b'},    {"runs", required_argument, NULL, 'r'},
        {"seed", required_argument, NULL, 's'},     {"first-seed", required_argument, NULL, 'f'},
        {"schedule", required_argument, NULL, 'c'}, {NULL, 0, NULL, 0}};
    const char *soak = getenv("MVSTM_SOAK");
    struct settings settings = {.is_long = soak && strcmp(soak, "1") == 0, .first_seed = 1};

    settings.bound = UNSET;
    settings.runs = UNSET;
    for (int option; (option = getopt_long(argc, argv, "", known, NULL)) != -1;) {
        if (option == 'l')
            settings.lists = true;
        else if (option == 'k')
            settings.kernel = find_kernel(optarg);
        else if (option == 'b')
            settings.bound = parse_number(optarg);
        else if (option == 'r')
            settings.runs = parse_number(optarg);
        else if (option == 'f')
            settings.first_seed = parse_number(optarg);
        else if (option == 's')
            settings.seed = parse_number(optarg);
        else if (option == 'c')
            settings.schedule = optarg;
        else
            give_up("%s", usage);
    }
    return settings;
}

static void replay(const struct scenario *scenario, const struct settings *settings)
{
    static struct schedule schedule;

    if (settings->schedule && !schedule_parse(&schedule, settings->schedule))
        give_up("not a schedule: %s", settings->schedule);
    run_prepare(scenario, settings->kernel ? settings->kernel : &kernels[0]);
    if (!settings->schedule)
        search_survey();
    is_tracing = true;
    if (settings->schedule)
        run_once(&schedule, NULL);
    else
        search_at_random(settings->seed, &(struct tally){0, 0});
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

static unsigned bound_for(const struct scenario *scenario, const struct kernel *kernel,
                          const struct settings *settings)
{
    const unsigned bound = settings->is_long ? scenario->long_bound : scenario->quick_bound;

    if (settings->bound != UNSET)
        return (unsigned)settings->bound;
    /* The first kernel is the usual one, and has the most to go wrong. */
    return kernel == &kernels[0] ? bound : bound - 1;
}

static void search(const struct scenario *scenario, const struct settings *settings,
                   struct totals *totals)
{
    const uint64_t usual_runs = settings->is_long ? LONG_RANDOM_RUNS : QUICK_RANDOM_RUNS;
    const uint64_t runs = settings->runs != UNSET ? settings->runs : usual_runs;
    const struct totals before = *totals;
    const clock_t began = clock();

    reached_forget();
    for (const struct kernel *kernel = kernels; kernel != kernels + COUNT(kernels); kernel++) {
        if (settings->kernel && kernel != settings->kernel)
            continue;
        run_prepare(scenario, kernel);
        search_survey();
        for (uint64_t run = 0; run < runs; run++)
            search_at_random(settings->first_seed + run, &totals->random);
        search_exhaustively(bound_for(scenario, kernel, settings), &totals->exhaustive);
    }
    if (!settings->kernel && settings->bound == UNSET && settings->runs == UNSET)
        require_paths(scenario);
    printf("%-44s bound %u: %9" PRIu64 " schedules, %7" PRIu64 " random, %5.1f s\n", scenario->name,
           bound_for(scenario, settings->kernel ? settings->kernel : kernels, settings),
           totals->exhaustive.runs - before.exhaustive.runs,
           totals->random.runs - before.random.runs, (double)(clock() - began) / CLOCKS_PER_SEC);
    fflush(stdout);
}

static void visit(const struct scenario *scenario, const struct settings *settings,
                  struct totals *totals)
{
    if (settings->lists)
        puts(scenario->name);
    else if (settings->schedule || settings->seed != 0)
        replay(scenario, settings);
    else
        search(scenario, settings, totals);
}

int main(int argc, char **argv)
{
    const struct settings settings = parse_options(argc, argv);
    struct totals totals = {{0, 0}, {0, 0}};

    failure_init();
    symbols_init();
    image_init();
    scheduler_init();
    for (int i = optind; i < argc; i++)
        visit(find_scenario(argv[i]), &settings, &totals);
    for (size_t i = 0; optind == argc && scenario_at(i); i++)
        visit(scenario_at(i), &settings, &totals);
    if (totals.exhaustive.runs != 0)
        printf("passed: %" PRIu64 " schedules and %" PRIu64 " random runs, %" PRIu64
               " with a stopped thread; %" PRIu64 " histories checked\n",
               totals.exhaustive.runs, totals.random.runs,
               totals.exhaustive.stops + totals.random.stops, events_distinct_histories());
    /* The engine's destructors are to find it as it was loaded. */
    journal_undo_to(0);
    return EXIT_SUCCESS;
}
