/* Estimates when things happened from the graph alone, for an input in no useful order. */
#ifndef CHECK_TOOL_SHAPE_H
#define CHECK_TOOL_SHAPE_H

#include "layout.h"

/* The layout is sorted. No node gets a time below a predecessor's. */
void time_by_shape(struct layout *layout);

#endif
