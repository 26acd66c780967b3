/* Elle's names for the consistency models that are one of our levels in one of our orders. */
#ifndef CHECK_TOOL_ELLE_NAMES_H
#define CHECK_TOOL_ELLE_NAMES_H

#include "history.h"

/* The name may be in either case, and may keep the colon of a keyword. */
bool find_elle_name(const char *name, enum level *level, enum order *order);

#endif
