# An open snapshot pins the blocks that were born after it too.
#
# File: lib/blocks/sweep.c
# Run: stopped_thread_retains_little --setting vars --bound 2
# Expect: MOST_RETAINED_BYTES
s/birth <= pin.snapshot/true/
