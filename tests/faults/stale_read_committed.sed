# Read committed keeps to its first snapshot.
#
# File: lib/transaction/access.c
# Level: committed
# Expect: FreshSnapshot
s/transaction_refresh(tx)/(void)0/
