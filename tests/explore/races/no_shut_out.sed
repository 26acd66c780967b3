# A helper leaves the owner free to repeat a plain store later.
#
# File: lib/core/help.c
# Run: two_writers_lose_no_update
# Expect: does not hold
s/shut_out_owner(owner, stamp);//
