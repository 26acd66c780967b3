/* One run of a scenario, from its prepared state to the verdict. */
#ifndef EXPLORE_RUN_H
#define EXPLORE_RUN_H

#include "explore/scenario.h"
#include "explore/setting.h"

/* Starts the engine afresh on this kernel, and prepares the scenario. */
void run_prepare(const struct scenario *scenario, const struct setting *setting);

/* Returns only if all is well: true if a thread was stopped. See schedule_open(). */
bool run_once(struct schedule *schedule, chooser *rest);

#endif
