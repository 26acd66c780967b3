/* All that checking mode prints or writes: reports, the trace, and its last word. For the holder of
 * the judge's lock. */
#ifndef MVSTM_RECORD_OUTPUT_H
#define MVSTM_RECORD_OUTPUT_H

#include <mvstm.h>

#include "check/checker.h"
#include "record/options.h"

void output_start(const struct options *options);
void output_set_handler(mvstm_check_handler *handler, void *arg);
void output_finding(const struct finding *finding, void *unused);

void output_profile(struct profile *profile, size_t most, int descriptor);

void output_trace(const struct event *events, size_t count);
void output_flush_trace(void);

/* Whether the release library is loaded too, which it reports once. Some calls then go unseen, so
 * no finding and no verdict can be trusted. */
bool output_libraries_are_mixed(void);

/* `whole` tells whether the trace has every event. True if the process is to fail. */
bool output_finish(int verdict, const struct checker_counts *counts, bool whole);
void output_after_fork(void);

#endif
