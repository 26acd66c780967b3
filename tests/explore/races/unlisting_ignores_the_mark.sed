# A slot is unlisted although its handle has listed it since it was parked.
#
# File: lib/blocks/reclaim.c
# Run: parked_reader_is_listed_again --setting vars --bound 3
# Expect: does not hold
s/registry_try_unlist(slot, mark)/registry_try_unlist(slot, registry_mark(slot))/
