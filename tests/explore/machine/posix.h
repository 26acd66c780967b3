/* The part of POSIX threads that the engine uses; models/libc.syms sends the calls here. */
#ifndef EXPLORE_POSIX_H
#define EXPLORE_POSIX_H

/* Before the preparation of a scenario, and before each run. */
void posix_begin(void);

/* Makes the janitor's thread ready, and ends its next `rounds` waits at once. */
void posix_allow_janitor(unsigned rounds);

/* Returns once the janitor has made one more round. */
void posix_await_janitor(void);

/* Runs the destructor of the running thread's specific data, as its exit would. */
void posix_exit_thread(void);

#endif
