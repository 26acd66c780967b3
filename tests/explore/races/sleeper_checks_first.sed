# A sleeper checks its vars, and only then announces itself.
#
# File: lib/core/watch.c
# Run: write_wakes_the_sleeper
# Expect: a thread waits for
/fetch_add_explicit(&version_clock.sleepers/d
/^int watch_start/,/^}/s/return \(MVSTM_OK\|MVSTM_CONFLICT\);/return version_clock.sleepers++, \1;/
