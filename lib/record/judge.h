/*
 * The process's one checker, with its trace and its reports. One lock guards all of it, and whoever
 * holds that lock is the consumer of the channels.
 */
#ifndef MVSTM_RECORD_JUDGE_H
#define MVSTM_RECORD_JUDGE_H

#include "record/options.h"

/* `options` must last. */
void judge_start(const struct options *options);
/* Checks the events that are ready, and gives their number. */
size_t judge_round(void);
/* Whether every ticket that was taken has been consumed. If so, the trace is flushed. */
bool judge_is_idle(void);
/* Whether this thread is inside the checker, as a handler is. */
bool judge_is_this_thread(void);
/* Checks what remains and lets go of everything. True if the process is to fail. */
bool judge_finish(void);

void judge_before_fork(void);
void judge_after_fork_in_parent(void);
/* Resets the channels too. The child has a verdict and a trace of its own. */
void judge_after_fork_in_child(void);

#endif
