# A reader absorbs its kept values before the logs, and misses what moves in between.
#
# File: lib/core/history.c
# Run: snapshot_outlives_the_ring
# Expect: does not hold
s/if (!absorb_kept(tx))/if (false)/
s/!tx->history.table.slots && !open_table(tx)/(&) || !absorb_kept(tx)/
