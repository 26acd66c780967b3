# The clock advances by two.
#
# File: lib/core/commit.c
# Level: snapshot
# Expect: CoherenceExec
s/stamp_sequence(seen) + 1/& + 1/
