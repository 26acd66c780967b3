# A helper does not pin the blocks that it writes to.
#
# File: lib/snapshot/snapshot.c
# Run: block_outlives_a_late_helper --setting vars --bound 2
# Expect: freed memory
/pins->helping, stamp_sequence(stamp)/d
