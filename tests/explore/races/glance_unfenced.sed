# The buckets of a hash map are freed without the heavy fence that a glance relies on.
#
# File: lib/containers/map_index.c
# Run: map_shrinks_under_a_reader
# Expect: freed memory
s/!heavy_fence()/false/
