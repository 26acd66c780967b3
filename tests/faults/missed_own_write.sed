# A read does not look in the write set.
#
# File: lib/transaction/access.c
# Level: snapshot
# Expect: ValidTrans
s/return own->value;/own = NULL;/
