# A batch of old values is freed with the first snapshot to end, although another refers to it.
#
# File: lib/versions/kept.c
# Run: snapshots_share_their_old_values --setting vars
# Expect: freed memory
s/atomic_fetch_add_explicit(&rest->references, 1, memory_order_relaxed)//
