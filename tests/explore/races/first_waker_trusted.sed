# A second waker relies on the system call of the first, which may have stopped.
#
# File: lib/core/watch.c
# Run: write_wakes_the_sleeper
# Expect: waits for one that is stopped
s/ck_ec32_wake(&watch->changes, &futex_ops);/;/
