/* Draws a counterexample, a finding of a replay or its contention, with Graphviz. */
#ifndef CHECK_TOOL_PICTURE_H
#define CHECK_TOOL_PICTURE_H

#include "../result.h"

/* By the ending of the name. */
bool picture_can_be_drawn(const char *path);

/* Writes no file if there is nothing to draw. False, with the cause, if it could not be written. */
bool picture_draw(const struct result *result, const char *path, struct refusal *failure);

#endif
