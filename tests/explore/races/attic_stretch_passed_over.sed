# An entry goes to the attic unannounced, and a walk that should see its key passes over it.
#
# File: lib/containers/map_rebuild.c
# Run: map_entry_outlives_its_readers
# Expect: does not hold
/raise_to(part_last_removal/d
