# A read flips a bit.
#
# File: lib/transaction/access.c
# Level: uncommitted
# Expect: ValidSeq
# On plain words: FreshSnapshot
s/= access_glance(tx, where, bytes)/& ^ UINT64_C(1) << 50/
