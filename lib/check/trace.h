/* Events in a file, as docs/trace-format.md lays them out. Neither object is thread-safe. */
#ifndef MVSTM_CHECK_TRACE_H
#define MVSTM_CHECK_TRACE_H

#include <stdio.h>

#include "check/event.h"

#define TRACE_MAGIC "\x89mvstm\r\n"

enum {
    TRACE_MAGIC_SIZE = 8,
    TRACE_FIRST_VERSION = 1,
    TRACE_VERSION = 2,
    TRACE_MAX_TEXT = 1 << 20
};

enum trace_origin {
    TRACE_ENGINE, /* has points and clocks, so the checker can replay it */
    TRACE_FOREIGN /* pre and post events only: an execution has to be searched for */
};

struct trace_writer;

/* Creates or truncates the file. NULL, with errno set, on failure. */
struct trace_writer *trace_writer_open(const char *path, enum trace_origin origin);
/* These three return 0 or an errno value. The first error sticks, and the file then gets no end
 * mark, so it is never taken for a whole trace. Text over TRACE_MAX_TEXT gives EMSGSIZE. */
int trace_write(struct trace_writer *writer, const struct event *event);
int trace_writer_flush(struct trace_writer *writer);
int trace_writer_close(struct trace_writer *writer);
/* Frees the writer and writes nothing more, as the child of a fork must. */
void trace_writer_abandon(struct trace_writer *writer);

struct trace_reader;

enum trace_status {
    TRACE_EVENT,
    TRACE_END,
    TRACE_ERROR /* truncated, damaged, of a later version, or unreadable */
};

/* Reads the header from `file`, which stays the caller's and is never sought. NULL only for lack
 * of memory: a bad header makes the first trace_read() fail. */
struct trace_reader *trace_reader_new(FILE *file);
enum trace_origin trace_reader_origin(const struct trace_reader *reader);
unsigned trace_reader_version(const struct trace_reader *reader);
/* The event's text lasts until the next call. */
enum trace_status trace_read(struct trace_reader *reader, struct event *event);
/* After TRACE_ERROR: "byte 4120: the trace is cut short", or the like. Before it, "". */
const char *trace_reader_error(const struct trace_reader *reader);
void trace_reader_free(struct trace_reader *reader);

/* Prints the rest of a trace, one event a line. On false, trace_reader_error() says what stopped
 * it. The caller tests `out` for errors. */
bool trace_print(struct trace_reader *reader, FILE *out);

#endif
