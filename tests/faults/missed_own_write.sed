# A read does not look in the write set.
#
# File: lib/core/access.c
# Level: snapshot
# Expect: ValidTrans
s/return entry->value;/entry = NULL;/
