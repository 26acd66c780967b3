/* Input that is not waited for beyond a deadline. */
#ifndef CHECK_TOOL_TIMED_INPUT_H
#define CHECK_TOOL_TIMED_INPUT_H

#include <stdio.h>

/* Like fopen(), but does not wait for the writer of a named pipe, so the result is fit only for
 * timed_input_over(). */
FILE *open_without_waiting(const char *path);

/* A stream with the bytes of `source`, of which nothing has been read yet. From `deadline` on, on
 * the clock of seconds_now(), reading fails. Never NULL; closing it leaves `source` open. */
FILE *timed_input_over(FILE *source, double deadline);

#endif
