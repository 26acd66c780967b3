# A snapshot is announced with no second look at the clock.
#
# File: lib/core/snapshot.c
# Run: snapshot_outlives_the_ring
# Expect: does not hold
s/clock_newest() != newest/false/
