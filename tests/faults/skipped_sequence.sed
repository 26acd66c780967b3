# The clock advances by two.
#
# File: lib/transaction/commit.c lib/transaction/short_cut.c
# Level: snapshot
# Expect: CoherenceExec
s/stamp_after(seen, tx->slot)/& + SLOTS/
