# A committer validates while the previous commit is still pending.
#
# File: lib/core/commit.c
# Run: two_writers_lose_no_update
# Expect: violation
s/commit_finish(tx, seen);/;/
