# The search of a log gives the value after the one that the snapshot holds.
#
# File: lib/versions/lookup.c
# Level: snapshot
# Expect: Complete
s/= change.old_value/= change.value/
