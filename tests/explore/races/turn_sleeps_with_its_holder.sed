# A body takes its turn along when it sleeps on something else.
#
# File: lib/compose/retry.c
# Run: turn_passes_from_one_that_sleeps_on --setting vars --bound 2
# Expect: waits for ever
/line_pass_turn(/d
