/* Seeded random numbers (SplitMix64). MVSTM_SEED in the environment repeats a run. */
#ifndef TESTS_RANDOM_H
#define TESTS_RANDOM_H

#include <stdbool.h>
#include <stdint.h>

struct rng {
    uint64_t state;
};

/* MVSTM_SEED, or else a fresh seed for each process. The first call prints it. */
uint64_t test_seed(void);

/* A generator that depends only on the seed and `stream`: give each thread or round its own. */
struct rng rng_new(uint64_t stream);

uint64_t rng_next(struct rng *rng);

/* A number in [0, bound). */
uint64_t rng_below(struct rng *rng, uint64_t bound);

bool rng_one_in(struct rng *rng, uint64_t odds);

#endif
