/* The janitor visits only the maps that have grown large enough to shrink, and the freed ones. */
#ifndef MVSTM_MAP_LIFE_H
#define MVSTM_MAP_LIFE_H

#include "containers/map_layout.h"

/* To be called after each insertion into the index, with the cursor still open. Lock-free. */
void map_note_growth(mvstm_map *map);

#endif
