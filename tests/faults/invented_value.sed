# A read flips a bit.
#
# File: lib/core/access.c
# Level: uncommitted
# Expect: ValidSeq
s/= mvstm__read(tx, var)/& ^ UINT64_C(1) << 50/
