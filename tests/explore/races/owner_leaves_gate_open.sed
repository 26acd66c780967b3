# The owner of plain words lets a late helper begin a store.
#
# File: lib/transaction/apply.h in lib/transaction/short_cut.c
# Run: late_store_spares_the_next_commit --setting plain --bound 2
# Expect: does not hold
/&applying->closed, stamp/d
