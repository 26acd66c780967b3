# A reader copies its kept values before the logs, and misses what moves in between.
#
# File: lib/versions/lookup.c
# Run: snapshot_outlives_the_ring --setting vars --bound 2
# Expect: does not hold
s/if (!copy_kept(lookup, snapshot))/if (false)/
/^static bool fill_table/,/^}/s/FOR_EACH_LISTED/copy_kept(lookup, snapshot); &/
