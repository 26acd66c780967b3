# A sweep reads the helpers' pins before the snapshots that they take over from.
#
# File: lib/blocks/sweep.c
# Run: helper_takes_over_the_owners_pin --setting vars --bound 3
# Expect: freed memory
s/pin_read(holder, sweep.last_death)/pin_read_helping(holder)/
s/pin_read_helping(helper)/pin_read(helper, sweep.last_death)/
