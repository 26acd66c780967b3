# A read takes the newest value, whatever its stamp.
#
# File: lib/transaction/access.c
# Level: snapshot
# Expect: Complete
s/return lookup_old(.*);/return version.value;/
