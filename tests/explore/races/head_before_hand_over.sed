# A log's head advances before its old values are handed over.
#
# File: lib/versions/evacuate.c
# Run: snapshot_outlives_the_ring --setting vars --bound 2
# Expect: does not hold
s/if (batch.count != 0 && /advance_head(evacuation->log, start, batch.end); &/
