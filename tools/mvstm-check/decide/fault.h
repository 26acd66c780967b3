/* Reads that are wrong in every execution. The search assumes that a history has none. */
#ifndef CHECK_TOOL_FAULT_H
#define CHECK_TOOL_FAULT_H

#include "../history.h"
#include "anomaly.h"

struct fault {
    enum anomaly anomaly; /* or ANOMALY_NONE */
    uint32_t read;        /* operations */
    uint32_t other;       /* the write or read that shows it to be wrong, or NONE */
};

struct fault find_fault(const struct history *history);

/* Whether the commit test of its transaction has to explain this operation. */
bool op_is_tested_read(const struct history *history, const struct op *op);

/* For each list, the tested read with the most elements from other transactions, or NONE. */
uint32_t *longest_reads(const struct history *history);

#endif
