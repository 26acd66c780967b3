# An ensured location never conflicts.
#
# File: lib/transaction/commit.c
# Level: snapshot
# Expect: Ensured
s/read_matters(tx, \*read)/& \&\& !read_is_ensured(*read)/
