# A log's head advances before its old values are handed over.
#
# File: lib/core/log.c
# Run: snapshot_outlives_the_ring
# Expect: does not hold
s/find_candidates(tx, &candidates, end);/atomic_store(\&log->head, end); &/
