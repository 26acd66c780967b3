# A nested body that fails does not restore the writes that it replaced.
#
# File: lib/compose/nest.c
# Level: snapshot
# Expect: ValidTrans
/actions_restore/d
