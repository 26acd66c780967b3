# A writer uses an entry that it found in a frozen segment, and that is leaving for the attic.
#
# File: lib/containers/map_find.c
# Run: map_key_returns_on_its_way_to_the_attic
# Expect: does not hold
s/segment_is_frozen(probe.part.segment) ? SEGMENT_SPENT : SLOT_FILLED/SLOT_FILLED/
