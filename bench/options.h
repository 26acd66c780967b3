/* The command line. */
#ifndef BENCH_OPTIONS_H
#define BENCH_OPTIONS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MAX_ROUNDS 99

/* Bits that say which options were given, and which a command takes. */
enum {
    OPTION_BACKENDS = 1 << 0,
    OPTION_SECONDS = 1 << 1,
    OPTION_OPS = 1 << 2,
    OPTION_ROUNDS = 1 << 3,
    OPTION_SEED = 1 << 4,
    OPTION_JSON = 1 << 5,
    OPTION_RATIOS = 1 << 6,
};

struct options {
    const char *command;
    const char *const *operands;
    size_t operand_count;
    unsigned given;
    const char *backends;
    double seconds;
    uint64_t ops;
    unsigned rounds;
    uint64_t seed;
    bool json;
};

/* Exits after --help or --version, and on bad usage. */
struct options options_parse(int argc, char **argv);

/* Exits if an option was given that is not among `accepted`. */
void options_restrict(const struct options *options, unsigned accepted);

/* Parses a whole number, which may end in k, M or G. Exits if it is none, or out of range. */
uint64_t parse_count(const char *what, const char *text, uint64_t least, uint64_t most);

#endif
