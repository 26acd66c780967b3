/* The global version clock. */
#include "clock/clock.h"

struct version_clock version_clock;
