/* The words for each kind of violation. */
#include "anomaly.h"

static const struct {
    const char *name;
    const char *meaning;
} words[ANOMALY_COUNT] = {
    [ANOMALY_NONE] = {"none", ""},
    [ANOMALY_MISSED_OWN_WRITE] = {"missed own write",
                                  "a read does not give its own transaction's latest write"},
    [ANOMALY_UNWRITTEN_VALUE] = {"unwritten value", "a read gives a value that nothing wrote"},
    [ANOMALY_DUPLICATE_ELEMENT] = {"duplicate element",
                                   "a list holds an element more often than it was appended"},
    [ANOMALY_ABORTED_READ] = {"aborted read",
                              "a read gives a value that only an aborted transaction wrote"},
    [ANOMALY_INTERMEDIATE_READ] = {"intermediate read",
                                   "a read gives a value that its writer changed before commit"},
    [ANOMALY_INCOMPATIBLE_ORDER] = {"incompatible order",
                                    "of two reads of a list, neither is a prefix of the other"},
    [ANOMALY_NON_REPEATABLE_READ] = {"non-repeatable read",
                                     "two reads of a key in one transaction see different states"},
    [ANOMALY_FUTURE_READ] = {"future read", "a read gives a value that is written only later"},
    [ANOMALY_CIRCULAR_FLOW] = {"circular information flow",
                               "each transaction depends on another that has to commit first"},
    [ANOMALY_WRITE_CYCLE] = {"write cycle", "the transactions' writes took effect in no one order"},
    [ANOMALY_LOST_UPDATE] = {"lost update",
                             "two transactions read the same value of a key, and both wrote it"},
    [ANOMALY_STALE_READ] = {"stale read",
                            "a transaction misses a write that the order puts before it"},
    [ANOMALY_READ_SKEW] = {"read skew",
                           "a transaction follows from a commit, but misses one of its writes"},
    [ANOMALY_LONG_FORK] = {"long fork", "readers see independent writes in opposite orders"},
    [ANOMALY_WRITE_SKEW] = {"write skew", "each transaction overwrites what another one read"},
    [ANOMALY_READ_ONLY] = {"read-only anomaly",
                           "a reader sees a state that no serial order of the writers has"},
    [ANOMALY_CYCLE] = {"dependency cycle", "each transaction has to come before the next"},
    [ANOMALY_NO_EXECUTION] = {"no execution",
                              "every order of these transactions fails a commit test"},
};

const char *anomaly_name(enum anomaly anomaly)
{
    return words[anomaly].name;
}

const char *anomaly_meaning(enum anomaly anomaly)
{
    return words[anomaly].meaning;
}
