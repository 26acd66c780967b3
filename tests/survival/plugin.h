/* What the plug-in of unload_test exports, under the name "plugin". */
#ifndef TESTS_PLUGIN_H
#define TESTS_PLUGIN_H

#include <mvstm.h>

struct plugin {
    int (*start)(void);
    /* Adds 1 to a count that it keeps in a block, and returns a result code. */
    int (*bump)(void);
    /* Gives the count and frees its block, after which the library lets go of the plug-in's var. */
    int (*finish)(mvstm_word *count);
    int (*verdict)(mvstm_check_counts *counts);
};

extern const struct plugin plugin;

#endif
