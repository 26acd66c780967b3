/* A hash map from byte strings to words. Include <mvstm.h>. */
#ifndef MVSTM_MAP_H
#define MVSTM_MAP_H

#include "base.h"

typedef struct mvstm_map mvstm_map;

#endif
