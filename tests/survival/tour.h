/*
 * Programs that reach every allocation of the library, and check each outcome against a model. A
 * call may fail only with MVSTM_ENOMEM, only after a fault has struck, and must then change
 * nothing.
 */
#ifndef TESTS_TOUR_H
#define TESTS_TOUR_H

#include "support/engine.h"
#include "survival/faults.h"
#include "survival/scenario.h"

struct tour {
    /* On a thread that has its handle. `reader` is a further one, idle before and after. */
    void (*run)(mvstm_tx *reader);
    /* With no faults: checks the state once more, and frees all that run() has left. */
    void (*clear)(void);
};

/* Vars, blocks and composition. */
extern const struct tour engine_tour;
extern const struct tour container_tour;

/* True if the result is `expected`. Otherwise requires it to be a fault's doing. */
static inline bool went_as(int result, int expected)
{
    REQUIRE(result == expected || (result == MVSTM_ENOMEM && faults_have_struck()));
    return result == expected;
}

#endif
