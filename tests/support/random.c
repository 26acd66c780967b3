/* Seeded random numbers. */
#include "support/random.h"

#include <inttypes.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

static uint64_t seed;

static void choose_seed(void)
{
    const char *given = getenv("MVSTM_SEED");
    struct rng entropy = {(uint64_t)time(NULL) ^ (uint64_t)getpid() << 32};

    seed = given && *given ? strtoull(given, NULL, 0) : (uint32_t)rng_next(&entropy);
    fprintf(stderr, "MVSTM_SEED=%" PRIu64 "\n", seed);
}

uint64_t test_seed(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;

    pthread_once(&once, choose_seed);
    return seed;
}

struct rng rng_new(uint64_t stream)
{
    struct rng of_seed = {test_seed()};
    struct rng of_stream = {rng_next(&of_seed) + stream};

    return (struct rng){rng_next(&of_stream)};
}

uint64_t rng_next(struct rng *rng)
{
    rng->state += UINT64_C(0x9e3779b97f4a7c15);

    uint64_t bits = rng->state;
    bits = (bits ^ bits >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    bits = (bits ^ bits >> 27) * UINT64_C(0x94d049bb133111eb);
    return bits ^ bits >> 31;
}

uint64_t rng_below(struct rng *rng, uint64_t bound)
{
    return rng_next(rng) % bound;
}

bool rng_one_in(struct rng *rng, uint64_t odds)
{
    return rng_below(rng, odds) == 0;
}
