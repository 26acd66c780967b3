/* How the explorer reports: the failure of a run, its own trouble, and the trace of a replay. */
#ifndef EXPLORE_FAILURE_H
#define EXPLORE_FAILURE_H

#include <stdbool.h>
#include <stdint.h>

#define PRINTF_LIKE __attribute__((format(printf, 1, 2)))

enum {
    EXIT_RUN_FAILED = 1,
    EXIT_TROUBLE = 2
};

/* What a failure is reported with, so that it can be replayed. */
struct run_label {
    const char *scenario;
    const char *setting;
    uint64_t seed; /* 0 unless the run is a random one */
};

extern struct run_label run_label;
extern bool is_tracing;

/* Makes a crash of the code under test a failure like any other. */
void failure_init(void);

/* The code under test is wrong. */
_Noreturn void fail(const char *format, ...) PRINTF_LIKE;
/* The explorer cannot tell. */
_Noreturn void give_up(const char *format, ...) PRINTF_LIKE;

void trace_line(const char *format, ...) PRINTF_LIKE;
#define TRACE(...) (is_tracing ? trace_line(__VA_ARGS__) : (void)0)

#endif
