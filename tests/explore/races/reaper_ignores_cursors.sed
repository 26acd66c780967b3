# An unlinked entry is freed while a cursor stands on it.
#
# File: lib/containers/map_reaper.c
# Run: map_entry_outlives_its_readers
# Expect: freed memory
s/list_take_unprotected(batch->links, batch->count)/batch->count/
