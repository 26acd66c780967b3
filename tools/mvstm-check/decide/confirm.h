/* Runs an execution through the commit tests of checking mode, trusting nothing of the search. */
#ifndef CHECK_TOOL_CONFIRM_H
#define CHECK_TOOL_CONFIRM_H

#include "check/commit_test.h"
#include "solve.h"

/* Whether it is an execution of the history that passes every test and keeps the order. */
bool confirm(const struct history *history, enum order order, const commit_vector *execution);

enum isolation isolation_of(enum level level);

#endif
