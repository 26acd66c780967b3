/* Running a body inside an open transaction, so that it can be undone alone. */
#ifndef MVSTM_NEST_H
#define MVSTM_NEST_H

#include <mvstm.h>

/* Returns the body's result, or its first failure. Anything but MVSTM_OK has undone it. */
int nest_run(mvstm_tx *tx, unsigned flags, mvstm_body *body, void *arg);

#endif
