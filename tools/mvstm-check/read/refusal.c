/* Wording a refusal. */
#include "refusal.h"

#include <stdarg.h>
#include <stdio.h>

enum {
    MAX_QUOTED_BYTES = 40
};

bool refuse(struct refusal *refusal, uint32_t line, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(refusal->cause, sizeof refusal->cause, format, arguments);
    va_end(arguments);
    for (char *c = refusal->cause; *c; c++)
        if (*c < ' ' || *c > '~')
            *c = '?';
    refusal->line = line;
    refusal->column = 0;
    return false;
}

int quoted_length(size_t length)
{
    return length < MAX_QUOTED_BYTES ? (int)length : MAX_QUOTED_BYTES;
}
