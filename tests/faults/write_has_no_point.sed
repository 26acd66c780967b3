# A write takes effect without a linearization point.
#
# File: lib/core/access.c
# Level: snapshot
# Expect: CoherenceTrans
/RECORD(point.*RECORD_WRITE/d
