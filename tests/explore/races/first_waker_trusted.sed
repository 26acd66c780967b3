# The janitor relies on the system call of a waker, which may have stopped.
#
# File: lib/watch/signal.c
# Run: write_wakes_the_sleeper --setting vars --bound 2
# Expect: waits for one that is stopped
s/^ *deliver(&posts\[slot\]);/;/
