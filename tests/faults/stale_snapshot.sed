# A begin takes the state before the newest.
#
# File: lib/transaction/transaction.c
# Level: snapshot
# Expect: FreshSnapshot
s/tx->begin_limit = snapshot_limit(stamp_sequence(newest));/&\n    if (newest != 0) snapshot_announce(\&tx->pins, stamp_sequence(newest) - 1), tx->begin_limit -= SLOTS;/
