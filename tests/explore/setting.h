/* A setting: the machine on which a scenario runs, its kind of location, and how it starts. */
#ifndef EXPLORE_SETTING_H
#define EXPLORE_SETTING_H

#include "explore/machine/kernel.h"

struct setting {
    const char *name;
    struct kernel kernel;
    bool is_plain; /* the scenario's locations are plain words, not vars */
    bool is_fresh; /* nothing has been committed, and no handle used, before its preparation */
    bool is_usual; /* it gets the scenario's full bound, and the others one less */
};

/* That of the scenario which was last prepared. */
extern const struct setting *run_setting;

#endif
