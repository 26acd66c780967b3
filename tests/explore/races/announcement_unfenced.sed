# The announcement of a snapshot may still be in a store buffer at the second look.
#
# File: lib/core/snapshot.c
# Run: block_outlives_its_readers
# Expect: freed memory
/pins.snapshot, snapshot, memory_order_seq_cst/s/seq_cst/release/
