/* A first-in, first-out queue of words. Include <mvstm.h>. */
#ifndef MVSTM_QUEUE_H
#define MVSTM_QUEUE_H

#include "base.h"

typedef struct mvstm_queue mvstm_queue;

#endif
