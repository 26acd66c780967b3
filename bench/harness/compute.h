/* Work that touches no memory, which stands for what a program does besides sharing data. */
#ifndef BENCH_COMPUTE_H
#define BENCH_COMPUTE_H

#include <stdint.h>

#define LONGEST_COMPUTING_NS 1000000000

/* Runs a chain of that many xorshifts. It is out of line, so all back ends run the same code. */
uint64_t compute(uint64_t state, uint64_t steps);

/*
 * How many steps take that long. The first call that needs it calibrates, and child processes
 * inherit the result, so a command gives every back end the same work. Main thread only.
 */
uint64_t compute_steps(uint64_t duration_ns);

#endif
