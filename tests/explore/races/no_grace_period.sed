# A hash map shrinks without waiting for the cursors that are among its buckets.
#
# File: lib/containers/map_index.c
# Run: map_shrinks_under_a_reader
# Expect: FAILED
s/!grace_is_due(shrink->ticket)/false/
