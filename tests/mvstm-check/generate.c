/* Prints a simulated history: generate [NAME=VALUE]..., with the fields of struct workload. */
#include "simulate.h"

#include <stdlib.h>
#include <string.h>

static bool set_word(unsigned *field, const char *word, const char *const *names, unsigned count)
{
    for (*field = 0; *field < count; ++*field)
        if (strcmp(word, names[*field]) == 0)
            return true;
    return false;
}

int main(int argc, char **argv)
{
    static const char *const layouts[LAYOUT_COUNT] = {"jepsen", "commits", "sessions", "shuffled"};
    enum {
        TRANSACTIONS,
        SESSIONS,
        KEYS,
        OPERATIONS,
        VALUES,
        SKEWED,
        LISTS,
        FORKS,
        SEED,
        COUNT
    };
    static const char *const names[COUNT] = {"transactions", "sessions",   "keys",
                                             "operations",   "values",     "skewed",
                                             "lists",        "long_forks", "seed"};
    unsigned numbers[COUNT] = {10000, 20, 10000, 8};
    unsigned level = LEVEL_SI;
    unsigned layout = LAYOUT_JEPSEN;
    for (int i = 1; i < argc; i++) {
        char *value = argv[i];
        const char *name = strsep(&value, "=");
        unsigned field = 0;
        if (value && set_word(&field, name, names, COUNT)) {
            numbers[field] = (unsigned)strtoul(value, NULL, 10);
        } else if (!value || !((strcmp(name, "level") == 0 &&
                                set_word(&level, value, level_names, LEVEL_COUNT)) ||
                               (strcmp(name, "layout") == 0 &&
                                set_word(&layout, value, layouts, LAYOUT_COUNT)))) {
            fprintf(stderr, "generate: bad setting '%s'\n", name);
            return 2;
        }
    }
    if (!numbers[SESSIONS] || !numbers[KEYS]) {
        fputs("generate: there has to be a session and a key\n", stderr);
        return 2;
    }
    simulate(&(struct workload){level, layout, numbers[TRANSACTIONS], numbers[SESSIONS],
                                numbers[KEYS], numbers[OPERATIONS], numbers[VALUES],
                                numbers[SKEWED], numbers[LISTS], numbers[FORKS], numbers[SEED]},
             stdout);
    return fflush(stdout) != 0;
}
