# A write takes effect without a linearization point.
#
# File: lib/transaction/access.c
# Level: snapshot
# Expect: CoherenceTrans
s/report_after(tx, write, result)/result/
