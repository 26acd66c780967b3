# A helper leaves the owner free to complete a store later.
#
# File: lib/transaction/apply.c
# Run: two_writers_lose_no_update --setting vars --bound 2
# Expect: does not hold
s/!owner_restarts || heavy_fence()/true/
