# A serializable commit does not look at what it read.
#
# File: lib/transaction/commit.c
# Level: serializable
# Expect: Serializable
s/MVSTM_SERIALIZABLE/0/
