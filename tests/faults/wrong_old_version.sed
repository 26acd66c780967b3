# The search of a log gives the value after the one that the snapshot holds.
#
# File: lib/core/history.c
# Level: snapshot
# Expect: Complete
s/= change.old_value/= change.value/
