# Any commit since the snapshot is taken for a conflict.
#
# File: lib/core/commit.c
# Level: snapshot
# Expect: JustifiedAbort
s/old.stamp >= conflicts_from/clock_newest() >= conflicts_from/
