# A helper fires every watch but its own.
#
# File: lib/transaction/apply.c
# Run: draft_falls_with_a_commit_to_its_locations --setting vars --bound 0 --runs 200000
# Expect: does not hold
/watch_notify_self(/d
