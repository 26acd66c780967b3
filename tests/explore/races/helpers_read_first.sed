# A sweep reads the helpers' pins before the snapshots that they take over from.
#
# File: lib/core/block.c
# Run: helper_takes_over_the_owners_pin --kernel restarts --bound 0 --runs 200000
# Expect: freed memory
s/holder, pin_read(holder, sweep->last_death))/holder, pin_read_helping(holder))/
t
s/holder, pin_read_helping(holder))/holder, pin_read(holder, sweep->last_death))/
