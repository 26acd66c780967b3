/* Parses the command line, and holds the help text. */
#include "options.h"

#include <ctype.h>
#include <errno.h>
#include <getopt.h>
#include <inttypes.h>
#include <mvstm.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "harness/system.h"

static const char HELP[] =
    "Usage: mvstm-bench COMMAND [OPERAND...] [OPTION...]\n"
    "Measures mvstm beside locks and other transactional memories. Every run verifies its result.\n"
    "\n"
    "Commands:\n"
    "  compare [ROW...]       print a table of median rates; with no ROW, in about 10 seconds\n"
    "  run ROW...             report each run: rate, latency, stalls, aborts, fairness, memory\n"
    "  list                   name the workloads and back ends\n"
    "  memory [SCENARIO...]   measure mvstm's memory: held, ages, reread, burst, exit, idle, "
    "crowd\n"
    "  large [WRITES...]      time single transactions of very many writes\n"
    "  waiting [WAITERS...]   time waking a pool, and a broadcast, beside a condition variable\n"
    "  containers [CALL...]   time each call of the containers, at a size and at ten times that\n"
    "  churn [THREADS]        measure the memory of maps whose keys come and go\n"
    "  machine                time the atomic instructions that a commit is made of\n"
    "\n"
    "A ROW is WORKLOAD/THREADS/PAUSE, such as transfer/8/500, where each thread computes for "
    "PAUSE\n"
    "nanoseconds after each operation. Left out, PAUSE is 0 and THREADS is 2.\n"
    "\n"
    "Options:\n"
    "  -b, --backends=LIST    back ends, separated by commas, or 'all' (compare, run)\n"
    "  -s, --seconds=TIME     length of each timed run (compare, run, machine)\n"
    "  -n, --ops=COUNT        do this much work instead, such as 20M (compare, run, memory)\n"
    "  -r, --rounds=COUNT     how often to repeat each run (all but list and memory)\n"
    "      --seed=NUMBER      seed of the random choices (compare, run, memory)\n"
    "      --json             print one JSON object a line (all but compare)\n"
    "      --ratios           add the first back end's ratios to the rest, and its stalls "
    "(compare)\n"
    "  -h, --help             print this help\n"
    "  -V, --version          print the version\n"
    "\n"
    "Exit status: 0 verified, 1 wrong result, 2 bad usage, 3 could not run.\n";

static const double SHORTEST_RUN = 0.001;
static const double LONGEST_RUN = 86400;
static const uint64_t MOST_OPS = UINT64_C(1000000000000);

/* getopt_long() returns an option's letter, or for one without, its bit above this. */
enum {
    LONG_ONLY = 1 << 16
};

static const struct option LONG_OPTIONS[] = {
    /* These are in the order of their OPTION_ bits. */
    {"backends", required_argument, NULL, 'b'},
    {"seconds", required_argument, NULL, 's'},
    {"ops", required_argument, NULL, 'n'},
    {"rounds", required_argument, NULL, 'r'},
    {"seed", required_argument, NULL, LONG_ONLY | OPTION_SEED},
    {"json", no_argument, NULL, LONG_ONLY | OPTION_JSON},
    {"ratios", no_argument, NULL, LONG_ONLY | OPTION_RATIOS},
    {"help", no_argument, NULL, 'h'},
    {"version", no_argument, NULL, 'V'},
    {NULL, 0, NULL, 0},
};

uint64_t parse_count(const char *what, const char *text, uint64_t least, uint64_t most)
{
    static const char SUFFIXES[] = "kMG";
    char *end;

    errno = 0;
    uint64_t count = strtoull(text, &end, 10);
    bool valid = isdigit((unsigned char)*text) && errno == 0;
    const char *suffix = *end ? strchr(SUFFIXES, *end) : NULL;

    if (suffix) {
        for (const char *step = SUFFIXES; step <= suffix; step++)
            valid &= !__builtin_mul_overflow(count, UINT64_C(1000), &count);
        end++;
    }
    if (!valid || *end || count < least || count > most)
        die(EXIT_USAGE, "%s must be a whole number from %" PRIu64 " to %" PRIu64 ", not '%s'", what,
            least, most, text);
    return count;
}

static double parse_seconds(const char *text)
{
    char *end;
    const double seconds = strtod(text, &end);

    if (*end || !(seconds >= SHORTEST_RUN && seconds <= LONGEST_RUN))
        die(EXIT_USAGE, "--seconds must be a number from %g to %g, not '%s'", SHORTEST_RUN,
            LONGEST_RUN, text);
    return seconds;
}

static _Noreturn void print_and_exit(const char *text)
{
    if (fputs(text, stdout) == EOF || fflush(stdout) != 0)
        die(EXIT_CANNOT_RUN, "cannot write the output: %s", strerror(errno));
    exit(EXIT_VERIFIED);
}

/* A script that relied on one would break when an option is added. */
static void refuse_abbreviation(const char *name, const char *word)
{
    if (strncmp(word + strlen("--"), name, strlen(name)) != 0)
        die(EXIT_USAGE, "unknown option '%s'", word);
}

/* Returns the option's bit. `word` is the argument that getopt_long() finished last. */
static unsigned apply(struct options *options, int option, const char *word)
{
    switch (option) {
    case 'b':
        options->backends = optarg;
        return OPTION_BACKENDS;
    case 's':
        options->seconds = parse_seconds(optarg);
        return OPTION_SECONDS;
    case 'n':
        options->ops = parse_count("--ops", optarg, 0, MOST_OPS);
        return OPTION_OPS;
    case 'r':
        options->rounds = (unsigned)parse_count("--rounds", optarg, 1, MAX_ROUNDS);
        return OPTION_ROUNDS;
    case LONG_ONLY | OPTION_SEED:
        options->seed = parse_count("--seed", optarg, 0, UINT64_MAX);
        return OPTION_SEED;
    case LONG_ONLY | OPTION_JSON:
        options->json = true;
        return OPTION_JSON;
    case LONG_ONLY | OPTION_RATIOS:
        return OPTION_RATIOS;
    case 'h':
        print_and_exit(HELP);
    case 'V':
        print_and_exit("mvstm-bench " MVSTM_VERSION "\n");
    case ':':
        die(EXIT_USAGE, "option '%s' needs a value", word);
    default:
        if (optopt != 0 && strncmp(word, "--", 2) != 0)
            die(EXIT_USAGE, "unknown option '-%c'", optopt);
        die(EXIT_USAGE, "unknown option '%s'", word);
    }
}

struct options options_parse(int argc, char **argv)
{
    struct options options = {.seed = 1};
    int option;

    for (int index = -1;
         (option = getopt_long(argc, argv, ":b:s:n:r:hV", LONG_OPTIONS, &index)) != -1;
         index = -1) {
        if (index >= 0)
            refuse_abbreviation(LONG_OPTIONS[index].name,
                                argv[optind - (optarg == argv[optind - 1] ? 2 : 1)]);
        options.given |= apply(&options, option, argv[optind - 1]);
    }
    if (optind >= argc)
        die(EXIT_USAGE, "no command; 'mvstm-bench compare' is a good first one");
    if ((options.given & OPTION_SECONDS) && (options.given & OPTION_OPS))
        die(EXIT_USAGE, "--seconds and --ops exclude each other");
    options.command = argv[optind];
    options.operands = (const char *const *)&argv[optind + 1];
    options.operand_count = (size_t)(argc - optind - 1);
    return options;
}

void options_restrict(const struct options *options, unsigned accepted)
{
    const unsigned stray = options->given & ~accepted;

    if (stray)
        die(EXIT_USAGE, "'%s' does not take --%s", options->command,
            LONG_OPTIONS[__builtin_ctz(stray)].name);
}
