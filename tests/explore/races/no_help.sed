# A committer waits for the owner of a pending commit, and never helps.
#
# File: lib/core/help.c
# Run: two_writers_lose_no_update
# Expect: waits for one that is stopped
/^ *help(tx, stamp);/{N;s/.*/continue;/;}
