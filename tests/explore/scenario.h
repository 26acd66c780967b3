/* A scenario: a small concurrent program on the public API, and what must hold of it. */
#ifndef EXPLORE_SCENARIO_H
#define EXPLORE_SCENARIO_H

#include "explore/failure.h"
#include "explore/machine/scheduler.h"

enum locations {
    ON_VARS,
    ON_PLAIN_WORDS,
    ON_BOTH /* in turn, by way of scenarios/steps.h */
};

struct scenario {
    const char *name;
    enum locations locations;
    /* Runs once, with no other thread. Every run starts from the state that it leaves. */
    thread_body *prepare;
    thread_body *threads[LAST_WORKER];
    /* How many rounds the janitor makes beside them. */
    unsigned janitor_rounds;
    /* The threads make their handles during the run, and release them as they exit. */
    bool has_short_lived_threads;
    /* Is a thread right to be waiting for one that is stopped? NULL: never. */
    bool (*may_wait)(void);
    /* Runs after all the threads have ended. */
    thread_body *verify;
    /* Functions and witnesses, between spaces, that the search must get to. */
    const char *reaches;
    /* How many deviations the exhaustive search allows, in the quick form and in the long one. */
    unsigned quick_bound;
    unsigned long_bound;
};

/* Each ends with a scenario that has no name. */
extern const struct scenario commit_scenarios[];
extern const struct scenario version_scenarios[];
extern const struct scenario block_scenarios[];
extern const struct scenario level_scenarios[];
extern const struct scenario retry_scenarios[];
extern const struct scenario word_scenarios[];
extern const struct scenario slot_scenarios[];
extern const struct scenario claim_scenarios[];
extern const struct scenario line_scenarios[];
extern const struct scenario medley_scenarios[];
extern const struct scenario map_scenarios[];
extern const struct scenario structure_scenarios[];

/* Makes the process one that has run for a while: see scenarios/steps.c. */
void use_handle(void);
void use_locations(void);

#define REQUIRE(condition)                                                                         \
    ((condition) ? (void)0 : fail("%s:%d: %s does not hold", __FILE__, __LINE__, #condition))

#endif
