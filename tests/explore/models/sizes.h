/* So small that a few transactions fill a ring, overflow it, build a table, sweep and claim. */
#ifndef EXPLORE_SIZES_H
#define EXPLORE_SIZES_H

#define RING_ENTRIES 8U
#define SWEEP_BYTES 100U
#define SEARCHES_BEFORE_TABLE 1
#define PATIENCE_POLLS 1
#define PENDING_POLLS 1U
#define SPINS_BEFORE_SLEEP 0U
#define FAILURES_BEFORE_CLAIM 2U
#define LONGEST_BREAK_NS (3600 * NS_PER_S)
#define RACES_BEFORE_WATCH 1U
#define SMALL_COMMIT 2U

/* Plain words share their guards, and each round of the janitor takes small pages a step on. */
#define GUARDS ((size_t)2)
#define SHADOW_PAGE_BITS 6
#define GIVING_BACK_INTERVAL_NS 1U

/* And a map of a few keys splits, merges and drops its entries. */
#define SEGMENT_ENTRIES 4U
#define ENTRIES_PER_PART 1U
#define SPARE_ROOM 1U
#define FEW_REMOVALS 0U

#endif
