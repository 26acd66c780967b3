# A call whose deadline has come returns with its turn.
#
# File: lib/compose/atomic.c
# Run: turn_passes_from_one_that_times_out --setting vars --bound 2
# Expect: waits for ever
s/line_pass_turn(.*/;/
