# An ensured var never conflicts.
#
# File: lib/core/commit.c
# Level: snapshot
# Expect: Ensured
s/== ACTION_ENSURE/& \&\& false/
