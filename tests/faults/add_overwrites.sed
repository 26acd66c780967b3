# An add stores its delta in place of the sum.
#
# File: lib/core/commit.c
# Level: snapshot
# Expect: store outside a transaction
s/+= old.value/+= 0/
