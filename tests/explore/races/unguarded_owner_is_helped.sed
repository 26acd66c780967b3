# The plain words of an owner that cannot restart are stored by a helper too.
#
# File: lib/transaction/apply.c
# Run: two_writers_lose_no_update --setting plain-mixed --bound 2
# Expect: does not hold
s/owner_restarts && store_words/store_words/
