/* So small that a few transactions fill a ring, overflow it, build a table, sweep and stand by. */
#ifndef EXPLORE_SIZES_H
#define EXPLORE_SIZES_H

#define RING_ENTRIES 4U
#define SWEEP_BYTES 100U
#define SEARCHES_BEFORE_TABLE 1
#define REPEATS_FOR_STANDBY 1
#define PATIENCE_POLLS 1

/* And a map of a few keys reaps, grows and shrinks. */
#define HOLDS_PER_REAPING 2U
#define GROWTH_INTERVAL 1U
#define SMALLEST_SHRUNK_DEPTH 0U
#define SPARSEST 2U

#endif
