# A thread without restartable sequences helps with plain words.
#
# File: lib/transaction/apply.c
# Run: late_store_spares_the_next_commit --setting plain-mixed --bound 2
# Expect: does not hold
s/restartable_support() < FENCE_RESTARTS/false/
