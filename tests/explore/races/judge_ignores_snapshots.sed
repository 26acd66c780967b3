# The entry of a removed key dies while an older transaction needs it.
#
# File: lib/containers/map_needs.c
# Run: map_removed_key_still_conflicts
# Expect: does not hold
s/return floor < last_write ? floor : NEVER;/return NEVER;/
