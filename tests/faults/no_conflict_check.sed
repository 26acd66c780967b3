# A commit never looks at the stamps of the locations that it writes.
#
# File: lib/transaction/commit.c
# Level: snapshot
# Expect: NoConf
s/old.stamp >= conflicts_from/false/
