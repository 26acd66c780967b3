/* Parses the command line. */
#include "options.h"

#include "elle_names.h"
#include "report/picture.h"

#include <getopt.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

const char options_help[] =
    "Usage: mvstm-check [OPTION]... [FILE]...\n"
    "Decide whether a history of transactions meets an isolation level.\n"
    "\n"
    "FILE is a Jepsen history (EDN or JSON), Plume text or an mvstm trace, and is\n"
    "recognised by its content. With no FILE, or -, read standard input.\n"
    "\n"
    "  --level LEVEL      ru, rc, si or ser; the default is si, and for a trace of\n"
    "                     mvstm the level that each transaction ran at. Elle's names\n"
    "                     work too, such as strict-serializable, and set the order\n"
    "  --order ORDER      what the execution has to keep: none (the default),\n"
    "                     session or realtime\n"
    "  --timeout SECONDS  give up on a file after this long, as undecided\n"
    "  --json             print each file's result as one JSON object\n"
    "  --picture FILE     draw the counterexample: .dot or .gv, or with Graphviz\n"
    "                     installed .svg, .png or .pdf\n"
    "  --execution        after a search that succeeds, print the order of commits\n"
    "  --ignore-stamps    search for an execution of a trace, instead of replaying it\n"
    "  --profile          show what the transactions of a trace conflicted over; with\n"
    "                     --picture, draw that instead\n"
    "  --print            print the events of a trace, and check nothing\n"
    "  -h, --help         print this help\n"
    "  --version          print the version\n"
    "\n"
    "Exit status: 0 valid, 1 violation, 2 bad usage or unreadable input, 3 undecided.\n"
    "With several files it is the first of 1, 2, 3 and 0 that any of them has.\n";

enum option_id {
    OPTION_HELP = 'h',
    OPTION_LEVEL = 256,
    OPTION_ORDER,
    OPTION_TIMEOUT,
    OPTION_JSON,
    OPTION_PICTURE,
    OPTION_EXECUTION,
    OPTION_IGNORE_STAMPS,
    OPTION_PROFILE,
    OPTION_PRINT,
    OPTION_VERSION
};

static const struct option long_options[] = {
    {"level", required_argument, NULL, OPTION_LEVEL},
    {"order", required_argument, NULL, OPTION_ORDER},
    {"timeout", required_argument, NULL, OPTION_TIMEOUT},
    {"json", no_argument, NULL, OPTION_JSON},
    {"picture", required_argument, NULL, OPTION_PICTURE},
    {"execution", no_argument, NULL, OPTION_EXECUTION},
    {"ignore-stamps", no_argument, NULL, OPTION_IGNORE_STAMPS},
    {"profile", no_argument, NULL, OPTION_PROFILE},
    {"print", no_argument, NULL, OPTION_PRINT},
    {"help", no_argument, NULL, OPTION_HELP},
    {"version", no_argument, NULL, OPTION_VERSION},
    {0}};

/* `count` if it is none of them. */
static unsigned index_of(const char *word, const char *const *names, unsigned count)
{
    unsigned index = 0;
    while (index < count && strcmp(word, names[index]) != 0)
        index++;
    return index;
}

static bool take_level(struct options *options, const char *name, struct refusal *refusal)
{
    options->has_level = true;
    options->level_name = name;
    options->order_of_level = ORDER_NONE;
    options->level = (enum level)index_of(name, level_names, LEVEL_COUNT);
    return options->level != LEVEL_COUNT ||
           find_elle_name(name, &options->level, &options->order_of_level) ||
           refuse(refusal, 0,
                  "--level is ru, rc, si or ser, or Elle's name for one of them, such as "
                  "snapshot-isolation or strict-serializable, not '%s'",
                  name);
}

static bool take_value(struct options *options, int id, const char *value, struct refusal *refusal)
{
    char *end = NULL;
    switch (id) {
    case OPTION_LEVEL:
        return take_level(options, value, refusal);
    case OPTION_ORDER:
        options->has_order = true;
        options->order = (enum order)index_of(value, order_names, ORDER_COUNT);
        return options->order != ORDER_COUNT ||
               refuse(refusal, 0, "--order is none, session or realtime, not '%s'", value);
    case OPTION_TIMEOUT:
        options->timeout = strtod(value, &end);
        return (!*end && options->timeout > 0) ||
               refuse(refusal, 0, "--timeout is a number of seconds above 0, not '%s'", value);
    default:
        options->picture = value;
        return picture_can_be_drawn(value) ||
               refuse(refusal, 0, "--picture ends in .dot, .gv, .svg, .png or .pdf, unlike '%s'",
                      value);
    }
}

static bool take_option(struct options *options, int id, char **argv, struct refusal *refusal)
{
    switch (id) {
    case OPTION_JSON:
        options->json = true;
        return true;
    case OPTION_EXECUTION:
        options->shows_execution = true;
        return true;
    case OPTION_IGNORE_STAMPS:
        options->ignores_stamps = true;
        return true;
    case OPTION_PROFILE:
        options->shows_profile = true;
        return true;
    case OPTION_PRINT:
        options->action = ACTION_PRINT;
        return true;
    case OPTION_HELP:
        options->action = ACTION_HELP;
        return true;
    case OPTION_VERSION:
        options->action = ACTION_VERSION;
        return true;
    case ':':
        return refuse(refusal, 0, "%s needs a value", argv[optind - 1]);
    case '?':
        if (optopt > 0 && optopt < OPTION_LEVEL && optopt != OPTION_HELP)
            return refuse(refusal, 0, "unknown option '-%c'", optopt);
        return refuse(refusal, 0, "unknown option '%s'", argv[optind - 1]);
    default:
        return take_value(options, id, optarg, refusal);
    }
}

/* getopt_long() takes any prefix that is unique, which a new option could make ambiguous. */
static bool is_spelt_out(const struct option *option, char **argv, struct refusal *refusal)
{
    const char *word = argv[optind - 1 - (option->has_arg && optarg == argv[optind - 1])];
    return strcspn(word, "=") == strlen("--") + strlen(option->name) ||
           refuse(refusal, 0, "unknown option '%s'", word);
}

static bool settle_combination(struct options *options, struct refusal *refusal)
{
    if (!options->has_order)
        options->order = options->order_of_level;
    if (options->order < options->order_of_level)
        return refuse(refusal, 0, "--level %s includes --order %s, so it cannot have --order %s",
                      options->level_name, order_names[options->order_of_level],
                      order_names[options->order]);
    if (options->action == ACTION_PRINT &&
        (options->json || options->picture || options->has_level))
        return refuse(refusal, 0,
                      "--print checks nothing, so takes no --level, --json or --picture");
    if (options->shows_profile && (options->action == ACTION_PRINT || options->ignores_stamps))
        return refuse(
            refusal, 0,
            "--profile comes from a replay, so it goes with neither --print nor --ignore-stamps");
    if (options->path_count > 1 && (options->picture || options->action == ACTION_PRINT))
        return refuse(refusal, 0, "%s takes one file, but '%s' is a second",
                      options->picture ? "--picture" : "--print", options->paths[1]);
    return true;
}

bool options_parse(struct options *options, int argc, char **argv, struct refusal *refusal)
{
    *options = (struct options){.level = LEVEL_SI, .timeout = INFINITY};
    optind = 0;
    opterr = 0;
    for (int id, index = -1; (id = getopt_long(argc, argv, ":h", long_options, &index)) != -1;
         index = -1) {
        if ((index >= 0 && !is_spelt_out(&long_options[index], argv, refusal)) ||
            !take_option(options, id, argv, refusal))
            return false;
        if (options->action >= ACTION_HELP)
            return true;
    }
    options->paths = argv + optind;
    options->path_count = argc - optind;
    return settle_combination(options, refusal);
}
