# A begin is linearized twice.
#
# File: lib/transaction/transaction.c
# Level: snapshot
# Expect: CoherenceTrace
s/RECORD(point.*RECORD_BEGIN/for (int i = 0; i < 2; i++) &/
