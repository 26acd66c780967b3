# An open snapshot pins the blocks that were born after it too.
#
# File: lib/core/block.c
# Run: stopped_thread_retains_little
# Expect: MOST_RETAINED_BYTES
s/birth <= pin.snapshot/true/
