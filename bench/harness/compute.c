/* The chain of xorshifts, and its calibration. */
#include "compute.h"

#include "system.h"

enum {
    CALIBRATION_STEPS = 50000,
    CALIBRATION_ROUNDS = 40,
};

__attribute__((noinline)) uint64_t compute(uint64_t state, uint64_t steps)
{
    for (; steps > 0; steps--) {
        state ^= state << 13;
        state ^= state >> 7;
        state ^= state << 17;
        __asm__ volatile("" : "+r"(state)); /* the work is done even if nobody uses its result */
    }
    return state;
}

/* The fastest round counts, because a disturbance can only make a round slower. */
static double measure_steps_per_ns(void)
{
    uint64_t fastest = UINT64_MAX;

    for (unsigned round = 0; round < CALIBRATION_ROUNDS; round++) {
        const uint64_t began = now_ns();

        compute(began, CALIBRATION_STEPS);
        const uint64_t elapsed = now_ns() - began;
        if (elapsed > 0 && elapsed < fastest)
            fastest = elapsed;
    }
    if (fastest == UINT64_MAX)
        die(EXIT_CANNOT_RUN, "the clock is too coarse to calibrate a pause");
    return CALIBRATION_STEPS / (double)fastest;
}

uint64_t compute_steps(uint64_t duration_ns)
{
    static double steps_per_ns;

    if (duration_ns == 0)
        return 0;
    if (steps_per_ns == 0)
        steps_per_ns = measure_steps_per_ns();
    return (uint64_t)((double)duration_ns * steps_per_ns + 0.5);
}
