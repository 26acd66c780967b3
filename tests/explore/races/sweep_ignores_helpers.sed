# A retired hook runs while a helper may still store to its memory.
#
# File: lib/blocks/sweep.c
# Run: retire_awaits_a_late_helper --setting vars --bound 0 --runs 200000
# Expect: freed memory
s/pin_read_helping(helper)/(struct pin){NEVER, NEVER}/
