/* A histogram of latencies, with buckets about 3% wide. */
#ifndef BENCH_HISTOGRAM_H
#define BENCH_HISTOGRAM_H

#include <stdint.h>

#define HISTOGRAM_PRECISION_BITS 5
#define HISTOGRAM_RANGE_BITS 36 /* a minute, in nanoseconds */
#define HISTOGRAM_BUCKETS                                                                          \
    ((HISTOGRAM_RANGE_BITS - HISTOGRAM_PRECISION_BITS + 1) << HISTOGRAM_PRECISION_BITS)

struct histogram {
    uint64_t total;
    uint64_t weights[HISTOGRAM_BUCKETS];
};

/* Records a sample that stands for `weight` operations. */
void histogram_add(struct histogram *histogram, uint64_t value, uint64_t weight);

void histogram_merge(struct histogram *into, const struct histogram *from);

/* The top of the first bucket by which `fraction` of the weight is reached; 0 if there is none. */
uint64_t histogram_quantile(const struct histogram *histogram, double fraction);

#endif
