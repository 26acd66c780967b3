# A handle that was parked begins without listing its slot.
#
# File: lib/snapshot/snapshot.c
# Run: parked_reader_is_listed_again --setting vars --bound 2
# Expect: does not hold
s/registry_list(pins->slot);/;/
