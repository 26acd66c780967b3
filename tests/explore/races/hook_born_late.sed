# A retired hook does not wait for the snapshots before its own.
#
# File: lib/transaction/allocate.c
# Run: retire_awaits_a_reader --setting vars --bound 2
# Expect: FAILED
s/size, 0, BLOCK_OF_HOOK/size, tx_snapshot(tx), BLOCK_OF_HOOK/
