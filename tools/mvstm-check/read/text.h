/* Loads a text file as people have it, so that the parsers see only UTF-8 with LF line ends. */
#ifndef CHECK_TOOL_TEXT_H
#define CHECK_TOOL_TEXT_H

#include "refusal.h"

#include <stdio.h>

struct text {
    char *bytes; /* ends in the only NUL; the caller frees it, after a refusal too */
    size_t length;
};

bool text_load(FILE *file, struct text *text, struct refusal *refusal);

/* Whether a comment that runs to the end of the line starts here: `;`, `//`, or `#` and no tag. */
bool text_starts_comment(const char *at);

/* The line, counted from 1, of the byte at `offset`. */
uint32_t text_line_at(const struct text *text, size_t offset);

#endif
