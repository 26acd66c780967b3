# A commit that wrote nothing dates its hooks by the clock.
#
# File: lib/transaction/actions.c
# Run: retire_without_a_write_awaits_a_reader --setting vars --bound 2
# Expect: FAILED
s/tx->front.writes.count != 0/true/
