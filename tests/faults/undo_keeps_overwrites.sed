# A nested body that fails does not restore the writes that it replaced.
#
# File: lib/transaction/write_set.c
# Level: snapshot
# Expect: ValidTrans
/= saved->entry;/d
