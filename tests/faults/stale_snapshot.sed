# A begin takes the state before the newest.
#
# File: lib/core/snapshot.c
# Level: snapshot
# Expect: FreshSnapshot
s/uint64_t snapshot = stamp_sequence(newest)/& - (newest != 0)/
