# A signal that comes after the watch has ended is never cleared.
#
# File: lib/watch/signal.c
# Run: write_makes_the_descriptor_readable --setting vars --bound 2
# Expect: kernel_is_readable
s/ || atomic_load(&bell->has_rung)//
