/* The vars and the small transactions that scenarios are made of. */
#ifndef EXPLORE_STEPS_H
#define EXPLORE_STEPS_H

#include <mvstm.h>

#include "explore/machine/symbols.h"
#include "explore/scenario.h"

/* All start at 0. Only advance_clock() writes `scratch`. */
extern mvstm_var x, y, z, scratch;

/* The running thread's handle, with a transaction begun. */
mvstm_tx *begin(unsigned flags);
/* A commit that may conflict, and one that must not. */
bool try_commit(mvstm_tx *tx);
void commit(mvstm_tx *tx);
void atomically(unsigned flags, mvstm_body *body, void *arg);

/* Each of these is a whole transaction. */
mvstm_word get(const mvstm_var *var);
void set(mvstm_var *var, mvstm_word value);
void increment_x_and_y(void);
/* Too large for the ring. */
void increment_x_y_and_z(void);
void require_x_equals_y(void);
void set_x(void);

/* And each of these is two. */
void increment_twice(void);
void read_twice(void);
void require_three_increments(void);

/* For a scenario that makes or releases a handle or a map, which takes a lock. */
bool may_wait_for_lock(void);

/* Makes so many commits of one entry. Two in a row put the handle on standby, and five have
 * overwritten its whole ring. */
void advance_clock(unsigned commits);

#endif
