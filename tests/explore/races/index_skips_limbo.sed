# A segment dies at once, although snapshots of the present sequence are searching it.
#
# File: lib/containers/map_limbo.c
# Run: map_shrinks_under_a_reader
# Expect: freed memory
s/if (all || /if (true || /
