/* The locations and the small transactions that scenarios are made of. */
#ifndef EXPLORE_STEPS_H
#define EXPLORE_STEPS_H

#include <mvstm.h>

#include "explore/machine/posix.h"
#include "explore/machine/symbols.h"
#include "explore/scenario.h"
#include "explore/setting.h"

/* All start at 0. Only advance_clock() writes `scratch`. */
extern mvstm_var x, y, z, w, scratch;

/* These work on the var, or in a plain setting on the word that holds its value. */
void init_at(mvstm_var *var, mvstm_word value);
mvstm_word read_at(mvstm_tx *tx, const mvstm_var *var);
int write_at(mvstm_tx *tx, mvstm_var *var, mvstm_word value);
int add_at(mvstm_tx *tx, mvstm_var *var, int64_t delta);
int ensure_at(mvstm_tx *tx, const mvstm_var *var);

/* A number below `limit`, which the schedule chooses. */
unsigned pick(unsigned limit);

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
/* With z and w, which is too large for the ring. */
void increment_all(void);
void require_x_equals_y(void);
void set_x(void);
void set_y_to_one(void);

/* Halves of one, which a preparation and a thread can share. */
void begin_writing_z(void);
void commit_what_is_open(void);

/* And each of these is two. */
void increment_twice(void);
void read_twice(void);
void require_two_increments_of_x_and_y(void);
void require_three_increments(void);

/* For a scenario that makes or releases a handle or a map, which takes a lock. */
bool may_wait_for_lock(void);
/* For one that calls posix_await_janitor(). */
bool janitor_is_stopped(void);

/* Makes so many commits of one entry. Five have overwritten the whole ring. */
void advance_clock(unsigned commits);

#endif
