# A helper abandons the store that the owner is at, but lets it begin the next.
#
# File: lib/transaction/apply.c
# Run: two_writers_lose_no_update --setting vars --bound 2
# Expect: does not hold
s/^ *close_gate(owner, stamp);//
