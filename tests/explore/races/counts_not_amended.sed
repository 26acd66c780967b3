# A put at read committed keeps the count that it made for a key that has gone since.
#
# File: lib/containers/map_count.c
# Run: map_size_is_exact_at_read_committed
# Expect: does not hold
s/tx->state |= TX_MAY_AMEND;/;/
