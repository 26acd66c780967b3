/* The whole program, with its streams as arguments so that tests can run it in their process. */
#ifndef CHECK_TOOL_PROGRAM_H
#define CHECK_TOOL_PROGRAM_H

#include "base/status.h"

#include <stdio.h>

struct streams {
    FILE *in;
    FILE *out;
    FILE *err;
};

enum status program_run(int argc, char **argv, struct streams streams);

#endif
