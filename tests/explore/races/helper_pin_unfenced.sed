# A helper's pin may still be in its store buffer when it looks at the owner.
#
# File: lib/snapshot/snapshot.c
# Run: block_outlives_a_late_helper --setting vars --bound 3
# Expect: freed memory
/pins->helping, stamp_sequence(stamp)/s/seq_cst/release/
