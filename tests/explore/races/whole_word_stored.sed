# A store to some bytes of a word writes the others back.
#
# File: lib/transaction/apply.c
# Run: stores_spare_the_neighbouring_bytes --setting plain --bound 2
# Expect: does not hold
s/change_bytes(change) == ALL_BYTES/true/
