# A helper applies the writes, but leaves the sleepers to the owner.
#
# File: lib/transaction/apply.c
# Run: write_wakes_the_sleeper --setting vars --bound 2
# Expect: waits for one that is stopped
s/tx && watch_has_any()/false/
