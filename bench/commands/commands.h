/* The commands of mvstm-bench. Each returns only if all that it ran was verified. */
#ifndef BENCH_COMMANDS_H
#define BENCH_COMMANDS_H

#include "../options.h"

void command_compare(const struct options *options);
void command_run(const struct options *options);
void command_list(const struct options *options);
void command_memory(const struct options *options);
void command_large(const struct options *options);
void command_waiting(const struct options *options);
void command_containers(const struct options *options);
void command_churn(const struct options *options);
void command_machine(const struct options *options);

/* One short sample of `machine`'s hand-over, in nanoseconds. NAN on a single processor. */
double sample_hand_over(void);

#endif
