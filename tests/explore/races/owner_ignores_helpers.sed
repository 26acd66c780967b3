# The owner of plain words runs no heavy fence for the helpers that are storing.
#
# File: lib/transaction/apply.c
# Run: late_store_spares_the_next_commit --setting plain --bound 2
# Expect: does not hold
s/count_helper(owner, stamp, -\?1);//
