# Any commit since the snapshot is taken for a conflict.
#
# File: lib/transaction/commit.c lib/transaction/short_cut.c
# Level: snapshot
# Expect: JustifiedAbort
s/old.stamp >= \(conflicts_from\|limit\)/clock_newest() >= \1/
