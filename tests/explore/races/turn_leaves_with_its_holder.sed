# A call that took no item returns with its turn.
#
# File: lib/compose/atomic.c
# Run: turn_passes_from_one_that_takes_nothing --setting vars --bound 2
# Expect: waits for ever
s/line_pass_turn(.*/;/
