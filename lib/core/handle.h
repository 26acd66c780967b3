/* Making and releasing handles, and tying one to a thread. This is where the locks are. */
#ifndef MVSTM_HANDLE_H
#define MVSTM_HANDLE_H

#include "core/tx.h"

/* This thread's handle, or NULL before its first mvstm_self(). */
extern HIDDEN _Thread_local mvstm_tx *handle_of_thread;

/* This thread's handle if it has one, even just after a fork. */
mvstm_tx *handle_find_own(void);

unsigned handle_live_count(void);

#endif
