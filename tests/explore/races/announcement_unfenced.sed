# The announcement of a snapshot may still be in a store buffer at the second look.
#
# File: lib/snapshot/snapshot.h in lib/transaction/transaction.c
# Run: block_outlives_its_readers --setting vars --bound 2
# Expect: freed memory
s/return atomic_exchange_explicit(&pins->snapshot, .*/const uint64_t old = pins->snapshot; atomic_store_explicit(\&pins->snapshot, snapshot, memory_order_release); return old;/
