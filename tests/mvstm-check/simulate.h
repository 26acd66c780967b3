/* A simulated store with interleaved sessions, and its history in the formats that are read. */
#ifndef TESTS_SIMULATE_H
#define TESTS_SIMULATE_H

#include "../../tools/mvstm-check/history.h"

#include <stdio.h>

enum layout {
    LAYOUT_JEPSEN,   /* EDN, in real time, with failures and late replies */
    LAYOUT_COMMITS,  /* Plume text in the order of commit */
    LAYOUT_SESSIONS, /* one session after another */
    LAYOUT_SHUFFLED, /* transactions in no order, so the sessions mean nothing */
    LAYOUT_COUNT
};

struct workload {
    enum level level; /* rc, si or ser */
    enum layout layout;
    unsigned transactions; /* that commit */
    unsigned sessions;
    unsigned keys;
    unsigned operations; /* in a transaction: half are reads, the rest blind writes and updates */
    unsigned values;     /* how many different ones are written; 0 for no repeats */
    bool skewed;         /* a few keys take most accesses */
    bool lists;          /* appends instead of writes; for LAYOUT_JEPSEN */
    unsigned long_forks; /* how many to plant, halfway through */
    uint64_t seed;
};

void simulate(const struct workload *workload, FILE *out);

#endif
