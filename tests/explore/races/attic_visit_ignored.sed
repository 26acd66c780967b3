# An entry is freed at once, although another thread is searching that part of the attic.
#
# File: lib/containers/map_attic.c
# Run: map_entry_dies_in_the_attic_beside_a_visitor
# Expect: freed memory
s/if (slot != tx->slot)/if (false)/
