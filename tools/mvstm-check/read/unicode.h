/* The \u escapes that EDN and JSON share. Half a surrogate pair is a character of its own. */
#ifndef CHECK_TOOL_UNICODE_H
#define CHECK_TOOL_UNICODE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Reads the escape at `at`, or the two of a surrogate pair. Returns the length, or 0 if none. */
size_t read_unicode_escape(const char *at, uint32_t *code);

bool is_surrogate(uint32_t code);

/* Writes UTF-8, which is shorter than the escape, and returns its end. */
char *put_code_point(char *to, uint32_t code);

uint32_t count_characters(const char *utf8, size_t length);

#endif
