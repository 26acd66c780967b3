/* Why an input cannot be read, and the limits on inputs. */
#ifndef CHECK_TOOL_REFUSAL_H
#define CHECK_TOOL_REFUSAL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    MAX_TEXT_BYTES = 1 << 30,
    MAX_NESTING = 64,
    MAX_NAME_BYTES = 4096,     /* of one key or value */
    MAX_EVENT_FORMS = 1 << 24, /* atoms and collections in one Jepsen event */
    MAX_CAUSE_BYTES = 320
};

struct refusal {
    uint32_t line;   /* or 0 */
    uint32_t column; /* in characters, or 0 */
    char cause[MAX_CAUSE_BYTES];
};

/* Fills in the refusal, with anything that is not printable ASCII as '?', and returns false. */
bool refuse(struct refusal *refusal, uint32_t line, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* The precision with which to quote input of this length in a cause. */
int quoted_length(size_t length);

#endif
