# A commit never looks at the stamps of the vars that it writes.
#
# File: lib/core/commit.c
# Level: snapshot
# Expect: NoConf
s/old.stamp >= conflicts_from/false/
