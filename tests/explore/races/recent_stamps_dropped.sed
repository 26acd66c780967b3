# A page goes although an open snapshot is older than one of its stamps.
#
# File: lib/versions/shadow.c
# Run: snapshot_keeps_the_later_stamps --setting plain --bound 2
# Expect: does not hold
s/is_all_below(page, bound) && //
