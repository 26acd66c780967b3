# A location that was rewritten with the same value does not conflict.
#
# File: lib/transaction/commit.c
# Level: snapshot
# Expect: NoConf
s/old.stamp >= conflicts_from/& \&\& old.value != lookup_old(\&tx->lookup, tx_snapshot(tx), change.where, old.stamp)/
