# A helper does not pin the blocks that it writes to.
#
# File: lib/core/help.c
# Run: block_outlives_a_late_helper
# Expect: freed memory
/pins.helping, stamp_sequence(stamp)/d
