# The entry of a removed key is reaped while an older transaction needs it.
#
# File: lib/containers/map_reaper.c
# Run: map_removed_key_still_conflicts
# Expect: does not hold
s/set_aside_needed(batch, tx_at(holder), applied);/;/
