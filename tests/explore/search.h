/* The searches through the schedules of the prepared scenario. They return if every run passes. */
#ifndef EXPLORE_SEARCH_H
#define EXPLORE_SEARCH_H

#include <stdint.h>

struct tally {
    uint64_t runs;
    uint64_t stops; /* of those, with a thread stopped */
};

/* Comes first. Some fixed runs show which words are contended, and how long a run is. */
void search_survey(void);

/* One run with a random number of deviations, at random places. It depends only on the seed. */
void search_at_random(uint64_t seed, struct tally *tally);

/* Every schedule with at most `bound` preemptions, hidings of stores, and stops. Comes last. */
void search_exhaustively(unsigned bound, struct tally *tally);

#endif
