/* Buckets are numbered like floating-point values: an exponent, then a few leading bits. */
#include "histogram.h"

enum {
    PER_OCTAVE = 1 << HISTOGRAM_PRECISION_BITS
};

static unsigned bucket_of(uint64_t value)
{
    if (value < PER_OCTAVE)
        return (unsigned)value;
    if (value >> HISTOGRAM_RANGE_BITS)
        return HISTOGRAM_BUCKETS - 1;
    const unsigned shift = (unsigned)(63 - __builtin_clzll(value) - HISTOGRAM_PRECISION_BITS);
    return shift * PER_OCTAVE + (unsigned)(value >> shift);
}

static uint64_t top_of(unsigned bucket)
{
    if (bucket < PER_OCTAVE)
        return bucket;
    const uint64_t leading_bits = PER_OCTAVE + bucket % PER_OCTAVE;
    return ((leading_bits + 1) << (bucket / PER_OCTAVE - 1)) - 1;
}

void histogram_add(struct histogram *histogram, uint64_t value, uint64_t weight)
{
    histogram->weights[bucket_of(value)] += weight;
    histogram->total += weight;
}

void histogram_merge(struct histogram *into, const struct histogram *from)
{
    for (unsigned bucket = 0; bucket < HISTOGRAM_BUCKETS; bucket++)
        into->weights[bucket] += from->weights[bucket];
    into->total += from->total;
}

uint64_t histogram_quantile(const struct histogram *histogram, double fraction)
{
    uint64_t reached = 0;

    for (unsigned bucket = 0; bucket < HISTOGRAM_BUCKETS; bucket++) {
        reached += histogram->weights[bucket];
        if (reached > 0 && (double)reached >= fraction * (double)histogram->total)
            return top_of(bucket);
    }
    return 0;
}
