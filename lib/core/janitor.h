/*
 * The library's one background thread. Busy handles clean up after themselves; the janitor does so
 * for idle ones, returns memory to the kernel, and finishes a commit whose owner has stopped while
 * nobody else writes. No call waits for it, and the library is correct without it.
 */
#ifndef MVSTM_JANITOR_H
#define MVSTM_JANITOR_H

#include "core/tx.h"

/* The handle that it works with. */
#define JANITOR_SLOT 0U

/* Tells it whether any other handle is live, and starts it if so. With none it soon ends, so that
 * it does not keep a process alive. May block. */
void janitor_set_needed(bool needed);

/* Extra work for each round, from a higher layer. It returns true while more is left to do. */
typedef bool janitor_chore(mvstm_tx *janitor);
void janitor_set_chore(janitor_chore *chore);

/* Keeps it between rounds across a fork. The child starts without it. */
void janitor_before_fork(void);
void janitor_after_fork(bool in_child);

#endif
