/* Shows the calls of a transaction to the sanitizers. Only for a program that has `tools`. */
#ifndef MVSTM_RECORD_TOOL_CALLS_H
#define MVSTM_RECORD_TOOL_CALLS_H

#include "record/record.h"

/* `bytes` is 0 but for plain memory. */
void tool_calls_before(unsigned slot, enum record_call call, const void *address, unsigned bytes);
void tool_calls_after(unsigned slot, enum record_call call, const void *address, unsigned bytes,
                      int result);
void tool_calls_close(unsigned slot);

#endif
