# A read takes the newest value, whatever its stamp.
#
# File: lib/core/history.c
# Level: snapshot
# Expect: Complete
s/return read_old(.*);/return version.value;/
