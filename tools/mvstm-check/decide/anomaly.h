/* The kinds of violation, and the words for them. */
#ifndef CHECK_TOOL_ANOMALY_H
#define CHECK_TOOL_ANOMALY_H

enum anomaly {
    ANOMALY_NONE,
    /* One read shows these, whatever the execution. */
    ANOMALY_MISSED_OWN_WRITE,
    ANOMALY_UNWRITTEN_VALUE,
    ANOMALY_DUPLICATE_ELEMENT,
    ANOMALY_ABORTED_READ,
    ANOMALY_INTERMEDIATE_READ,
    ANOMALY_INCOMPATIBLE_ORDER,
    ANOMALY_NON_REPEATABLE_READ,
    /* These are found by search. */
    ANOMALY_FUTURE_READ,
    ANOMALY_CIRCULAR_FLOW,
    ANOMALY_WRITE_CYCLE,
    ANOMALY_LOST_UPDATE,
    ANOMALY_STALE_READ,
    ANOMALY_READ_SKEW,
    ANOMALY_LONG_FORK,
    ANOMALY_WRITE_SKEW,
    ANOMALY_READ_ONLY,
    ANOMALY_CYCLE,
    ANOMALY_NO_EXECUTION,
    ANOMALY_COUNT
};

const char *anomaly_name(enum anomaly anomaly);
const char *anomaly_meaning(enum anomaly anomaly);

#endif
