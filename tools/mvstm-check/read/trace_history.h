/*
 * Builds a history from the events of a trace, and looks at none of their clock values.
 *
 * In a trace of the engine a key is a var, and an address holds one var after another. The only
 * thing taken from a var's stamp is whether it is still 0, which shows that the var is new and what
 * it started with. trace_words.h has the keys of plain memory.
 */
#ifndef CHECK_TOOL_TRACE_HISTORY_H
#define CHECK_TOOL_TRACE_HISTORY_H

#include "../history.h"
#include "check/trace.h"
#include "refusal.h"

struct trace_history;

struct trace_history *trace_history_new(struct history *history, enum trace_origin origin,
                                        struct refusal *refusal);
/* False if the event cannot follow the earlier ones. */
bool trace_history_feed(struct trace_history *builder, const struct event *event);
/* Finishes the history and frees the builder. Returns NULL, or why the history is only a part of
 * the run, and so cannot be valid. */
const char *trace_history_finish(struct trace_history *builder);

#endif
