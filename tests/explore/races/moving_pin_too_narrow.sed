# A read-committed transaction does not pin the blocks that are younger than its snapshot.
#
# File: lib/blocks/sweep.c
# Run: read_committed_walks_past_a_dead_block --setting vars --bound 2
# Expect: freed memory
s/ || pin.is_moving//
