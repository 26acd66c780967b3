/*
 * Files that people take for a history that can be checked. Each call says what its input is and
 * what to do about it, or returns NULL.
 */
#ifndef CHECK_TOOL_FOREIGN_H
#define CHECK_TOOL_FOREIGN_H

#include <stddef.h>

const char *foreign_folder(const char *path);
const char *foreign_binary(const char *bytes, size_t length);
/* For text that could not be read: its first few lines, after any blanks and comments. */
const char *foreign_text(const char *start);

#endif
