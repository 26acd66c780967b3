/* Parses `name=value,...`. */
#include "record/options.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum value_kind {
    VALUE_CHOICE, /* one of the words in `takes`, stored as its position */
    VALUE_NUMBER,
    VALUE_POWER_OF_TWO,
    VALUE_PATH
};

struct option {
    const char *name;
    const char *takes;
    size_t offset;
    enum value_kind kind;
    unsigned least;
    unsigned most;
};

#define OPTION(field, text, ...)                                                                   \
    {                                                                                              \
        .name = #field, .takes = (text), .offset = offsetof(struct options, field), __VA_ARGS__    \
    }

static const struct option known[] = {
    OPTION(trace, "a path", .kind = VALUE_PATH),
    OPTION(graph, "a path", .kind = VALUE_PATH),
    OPTION(calls, "0|1", .kind = VALUE_CHOICE),
    OPTION(full, "wait|drop", .kind = VALUE_CHOICE),
    OPTION(skew, "warn|error|off", .kind = VALUE_CHOICE),
    OPTION(misuse, "warn|error|off", .kind = VALUE_CHOICE),
    OPTION(hazard, "warn|error|off", .kind = VALUE_CHOICE),
    OPTION(profile, "a number from 0 to 4096", .kind = VALUE_NUMBER, .most = 4096),
    OPTION(quarantine, "a number of KiB up to 16777216", .kind = VALUE_NUMBER, .most = 1U << 24),
    OPTION(halt, "0|1", .kind = VALUE_CHOICE),
    OPTION(summary, "0|1", .kind = VALUE_CHOICE),
    OPTION(exitcode, "a number from 1 to 255", .kind = VALUE_NUMBER, .least = 1, .most = 255),
    OPTION(ring, "a power of two from 4 to 16777216", .kind = VALUE_POWER_OF_TWO, .least = 4,
           .most = 1U << 24),
    OPTION(window, "a power of two from 16 to 268435456", .kind = VALUE_POWER_OF_TWO, .least = 16,
           .most = 1U << 28),
};

enum {
    KNOWN_COUNT = sizeof known / sizeof *known,
    DEFAULT_RING = 8192,
    DEFAULT_QUARANTINE = 256
};

static bool parse_choice(const char *choices, const char *value, size_t length, unsigned *out)
{
    for (*out = 0;; ++*out) {
        const size_t choice_length = strcspn(choices, "|");
        if (choice_length == length && memcmp(choices, value, length) == 0)
            return true;
        if (choices[choice_length] == '\0')
            return false;
        choices += choice_length + 1;
    }
}

static bool parse_number(const struct option *option, const char *value, size_t length,
                         unsigned *out)
{
    *out = 0;
    for (size_t i = 0; i < length; i++) {
        if (value[i] < '0' || value[i] > '9' || *out > option->most)
            return false;
        *out = *out * 10 + (unsigned)(value[i] - '0');
    }
    return length > 0 && *out >= option->least && *out <= option->most &&
           (option->kind == VALUE_NUMBER || (*out & (*out - 1)) == 0);
}

static bool parse_value(struct options *options, const struct option *option, const char *value,
                        size_t length)
{
    void *field = (char *)options + option->offset;

    if (option->kind == VALUE_CHOICE)
        return parse_choice(option->takes, value, length, field);
    if (option->kind != VALUE_PATH)
        return parse_number(option, value, length, field);
    return length > 0 && snprintf(field, PATH_MAX, "%.*s", (int)length, value) < PATH_MAX;
}

static void name_unknown_option(const char *item, size_t length, char *error, size_t error_size)
{
    size_t used = (size_t)snprintf(error, error_size, "unknown option '%.*s'; the options are",
                                   (int)length, item);

    for (size_t i = 0; i < KNOWN_COUNT && used < error_size; i++)
        used += (size_t)snprintf(error + used, error_size - used, "%s %s", i > 0 ? "," : "",
                                 known[i].name);
}

static bool parse_item(struct options *options, const char *item, size_t length, char *error,
                       size_t error_size)
{
    const size_t name_length = strcspn(item, "=,");

    for (const struct option *option = known; option < known + KNOWN_COUNT; option++) {
        if (strlen(option->name) != name_length || memcmp(option->name, item, name_length) != 0)
            continue;
        if (name_length < length &&
            parse_value(options, option, item + name_length + 1, length - name_length - 1))
            return true;
        snprintf(error, error_size, "option %s takes %s, in '%.*s'", option->name, option->takes,
                 (int)length, item);
        return false;
    }
    name_unknown_option(item, name_length, error, error_size);
    return false;
}

bool options_parse(struct options *options, const char *text, char *error, size_t error_size)
{
    *options =
        (struct options){.ring = DEFAULT_RING, .quarantine = DEFAULT_QUARANTINE, .exitcode = 1};
    while (text && *text) {
        const size_t length = strcspn(text, ",");
        if (length > 0 && !parse_item(options, text, length, error, error_size))
            return false;
        text += length + (text[length] == ',');
    }
    return true;
}

bool options_expand_path(char out[PATH_MAX], const char *path, bool forked)
{
    const int process = getpid();
    const bool needs_suffix = forked && !strstr(path, "%p");
    int used = 0;

    for (const char *mark; used < PATH_MAX && (mark = strstr(path, "%p")); path = mark + 2)
        used += snprintf(out + used, (size_t)(PATH_MAX - used), "%.*s%d", (int)(mark - path), path,
                         process);
    if (used < PATH_MAX)
        used += snprintf(out + used, (size_t)(PATH_MAX - used), "%s", path);
    if (used < PATH_MAX && needs_suffix)
        used += snprintf(out + used, (size_t)(PATH_MAX - used), ".%d", process);
    return used < PATH_MAX;
}
