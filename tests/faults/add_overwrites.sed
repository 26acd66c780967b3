# An add stores its delta in place of the sum.
#
# File: lib/transaction/commit.c
# Level: snapshot
# Expect: store outside a transaction
# On plain words: plain store outside a transaction
s/+= old.value/+= 0/
