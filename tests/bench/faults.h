/* The fault that the environment variable BENCH_FAULT plants in the test build of mvstm-bench. */
#ifndef TESTS_BENCH_FAULTS_H
#define TESTS_BENCH_FAULTS_H

enum fault {
    FAULT_NONE,
    FAULT_FORGET,  /* some transactions claim to commit, and store nothing */
    FAULT_TEAR,    /* some lose their first store */
    FAULT_MISREAD, /* read-only transactions see wrong values; the stored state stays right */
};

enum fault planted_fault(void);

#endif
