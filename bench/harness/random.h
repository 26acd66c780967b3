/* Random numbers for about a nanosecond each. */
#ifndef BENCH_RANDOM_H
#define BENCH_RANDOM_H

#include "system.h"

#define GOLDEN_RATIO UINT64_C(0x9e3779b97f4a7c15)

/* A bijection that spreads every bit over the word: the finaliser of SplitMix64. */
static ALWAYS_INLINE uint64_t scramble(uint64_t word)
{
    word = (word ^ word >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    word = (word ^ word >> 27) * UINT64_C(0x94d049bb133111eb);
    return word ^ word >> 31;
}

/* The two halves of a product, folded together. */
static ALWAYS_INLINE uint64_t fold(uint64_t left, uint64_t right)
{
    const __uint128_t product = (__uint128_t)left * right;

    return (uint64_t)product ^ (uint64_t)(product >> 64);
}

/* In the manner of wyrand: one multiplication, and off the chain from one state to the next. */
static ALWAYS_INLINE uint64_t random_next(uint64_t *state)
{
    *state += GOLDEN_RATIO;
    return fold(*state, *state ^ UINT64_C(0xe7037ed1a0b428db));
}

/*
 * Takes a number below `bound` out of `bits`, and leaves the rest of their randomness there. One
 * random_next() serves several draws, while the product of their bounds is far below 2^64.
 */
static ALWAYS_INLINE uint64_t draw(uint64_t *bits, uint64_t bound)
{
    /* For a power of two, gcc would shift all 128 bits by way of the stack. */
    const uint64_t drawn = __builtin_constant_p(bound) && bound > 1 && (bound & (bound - 1)) == 0
                               ? *bits / (UINT64_MAX / bound + 1)
                               : (uint64_t)((__uint128_t)*bits * bound >> 64);

    *bits *= bound;
    return drawn;
}

/* A number below `bound` that is not `taken`. */
static ALWAYS_INLINE uint64_t draw_other(uint64_t *bits, uint64_t bound, uint64_t taken)
{
    return (taken + 1 + draw(bits, bound - 1)) % bound;
}

#endif
