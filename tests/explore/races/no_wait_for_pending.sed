# A committer validates while the previous commit is still pending.
#
# File: lib/transaction/commit.c
# Run: two_writers_lose_no_update --setting vars --bound 2
# Expect: violation
s/commit_finish(tx, seen);/;/
