# A commit of several writes leaves out the last.
#
# File: lib/core/commit.c
# Level: snapshot
# Expect: Complete
s/position != end;/position + (write_set_count(tx) > 1) != end;/
