/* Making and releasing handles, and tying one to a thread. This is where the locks are. */
#ifndef MVSTM_HANDLE_H
#define MVSTM_HANDLE_H

#include <mvstm.h>

/* This thread's handle if it has one, even just after a fork. */
mvstm_tx *handle_find_own(void);

#endif
