# A snapshot is announced with no second look at the clock.
#
# File: lib/snapshot/snapshot.h in lib/transaction/transaction.c
# Run: block_outlives_its_readers --setting vars --bound 0 --runs 200000
# Expect: freed memory
s/ && clock_newest() == newest//
