# A reaper reads the link of an entry that another has popped and freed.
#
# File: lib/containers/map_pile.c
# Run: map_reapers_share_the_suspects
# Expect: freed memory
s/atomic_store_explicit(hazard, &entry->link, memory_order_seq_cst);/;/
