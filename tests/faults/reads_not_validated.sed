# A serializable commit does not look at what it read.
#
# File: lib/transaction/commit.c
# Level: serializable
# Expect: Serializable
s/MVSTM_SERIALIZABLE/0/
s/TX_VALIDATES_READS/(TX_VALIDATES_READS \& ~MVSTM_SERIALIZABLE)/
