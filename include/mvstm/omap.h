/* An ordered map from byte strings to words. Include <mvstm.h>. */
#ifndef MVSTM_OMAP_H
#define MVSTM_OMAP_H

#include "base.h"

typedef struct mvstm_omap mvstm_omap;

#endif
