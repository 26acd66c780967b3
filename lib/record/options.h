/* The options in the MVSTM_CHECK environment variable. docs/guide/checking.md lists them. */
#ifndef MVSTM_RECORD_OPTIONS_H
#define MVSTM_RECORD_OPTIONS_H

#include <limits.h>
#include <stdbool.h>
#include <stddef.h>

enum reaction {
    REACTION_WARN,
    REACTION_ERROR,
    REACTION_OFF
};

enum when_full {
    FULL_WAIT,
    FULL_DROP
};

/* Each choice is an unsigned, so that one table can describe them all. */
struct options {
    unsigned calls;
    unsigned full;
    unsigned ring;
    unsigned skew;
    unsigned misuse;
    unsigned hazard;
    unsigned profile;
    unsigned quarantine; /* in KiB */
    unsigned window;
    unsigned halt;
    unsigned exitcode;
    unsigned summary;
    char trace[PATH_MAX];
    char graph[PATH_MAX];
};

/* `text` may be NULL. On false, `error` names the bad option and says what it takes. */
bool options_parse(struct options *options, const char *text, char *error, size_t error_size);

/* Copies a path with each %p replaced by the process id. If it has none and `forked` is set, the id
 * is added at the end. False if the result is too long. */
bool options_expand_path(char out[PATH_MAX], const char *path, bool forked);

#endif
