# A committer waits for the owner of a pending commit, and never helps.
#
# File: lib/transaction/apply.c
# Run: two_writers_lose_no_update --setting vars --bound 2
# Expect: waits for one that is stopped
s/ || help(tx, stamp)//
