# A reader takes the commit that its snapshot names for applied.
#
# File: lib/transaction/transaction.c
# Run: pending_commit_is_read_whole --setting vars --bound 2
# Expect: violation
s/!commit_is_applied(tx->pending)/false/
