# A standby is revoked without the heavy fence.
#
# File: lib/core/snapshot.c
# Run: block_outlives_a_reader_on_standby
# Expect: freed memory
s/!heavy_fence()/false/
