# A commit goes ahead after a write has failed.
#
# File: lib/transaction/commit.c
# Level: snapshot
# Expect: FailureRemembered
s/tx->error/MVSTM_OK/g
