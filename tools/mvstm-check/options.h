/* The command line. */
#ifndef CHECK_TOOL_OPTIONS_H
#define CHECK_TOOL_OPTIONS_H

#include "history.h"
#include "read/refusal.h"

enum action {
    ACTION_CHECK,
    ACTION_PRINT,
    ACTION_HELP,
    ACTION_VERSION
};

struct options {
    enum action action;
    char *const *paths; /* "-" is standard input */
    int path_count;
    const char *path; /* the one at hand; NULL for standard input */
    bool has_level;
    enum level level;
    const char *level_name; /* as it was given */
    enum order order_of_level;
    bool has_order;
    enum order order;
    double timeout; /* in seconds; INFINITY for none */
    const char *picture;
    bool json;
    bool shows_execution;
    bool ignores_stamps;
    bool shows_profile;
};

extern const char options_help[];

/* May reorder argv. */
bool options_parse(struct options *options, int argc, char **argv, struct refusal *refusal);

#endif
