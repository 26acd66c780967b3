# The clock advances by two.
#
# File: lib/core/commit.c
# Level: snapshot
# Expect: CoherenceExec
s/stamp_after(seen, tx->slot)/& + SLOTS/
