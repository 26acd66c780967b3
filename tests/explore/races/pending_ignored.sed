# A reader takes the commit that its snapshot names for applied.
#
# File: lib/core/snapshot.c
# Run: pending_commit_is_read_whole
# Expect: does not hold
s/!commit_is_applied(newest) ? newest/false ? newest/
