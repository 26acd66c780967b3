/*
 * The library's one background thread. Busy handles clean up after themselves; the janitor does so
 * for idle ones, returns memory to the kernel, and finishes what a thread that has stopped left
 * undone while nobody else writes. No call waits for it.
 */
#ifndef MVSTM_JANITOR_H
#define MVSTM_JANITOR_H

#include <stdbool.h>

/* Tells it whether any other handle is live, and starts it if so. With none it soon ends, so that
 * it does not keep a process alive. May block. */
void janitor_set_needed(bool needed);

/* Wait-free. */
bool janitor_is_running(void);

/* Keeps it between rounds across a fork. The child starts without it. */
void janitor_before_fork(void);
void janitor_after_fork(bool in_child);

#endif
