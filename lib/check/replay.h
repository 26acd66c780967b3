/* What can be done with a whole trace. On false, trace_reader_error() says what stopped it. */
#ifndef MVSTM_CHECK_REPLAY_H
#define MVSTM_CHECK_REPLAY_H

#include "check/checker.h"
#include "check/trace.h"

/* Feeds the checker a trace of origin TRACE_ENGINE, and finishes it. After a failure the verdict is
 * on the part that could be read, and is not CHECKER_VALID. */
bool trace_replay(struct trace_reader *reader, struct checker *checker);
/* Prints a trace of either origin, one event a line. The caller tests `out` for errors. */
bool trace_print(struct trace_reader *reader, FILE *out);

#endif
