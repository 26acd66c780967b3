# A sleeper checks its locations, and only then posts its watch.
#
# File: lib/compose/retry.c
# Run: write_wakes_the_sleeper --setting vars --bound 2
# Expect: a thread waits for
s/if (!watch_start(/const bool changed = has_changed(tx); &/
s/return has_changed(tx)/return changed/
