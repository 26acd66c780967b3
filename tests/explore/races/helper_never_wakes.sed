# A helper applies the writes, but leaves the sleepers to the owner.
#
# File: lib/core/help.c
# Run: write_wakes_the_sleeper
# Expect: waits for one that is stopped
s/watch_wake(tx, change.var);/;/
