# An entry is freed at once, although a snapshot is still searching a main segment that listed it.
#
# File: lib/containers/map_attic.c
# Run: map_entry_passes_through_the_attic_under_a_reader
# Expect: freed memory
s/onlookers.oldest_pin <= entry_reachable_until(entry)/false/
