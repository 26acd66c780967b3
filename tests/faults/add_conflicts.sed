# An add conflicts as a write does.
#
# File: lib/transaction/commit.c
# Level: snapshot
# Expect: JustifiedAbort
s/else \(if .*conflicts_from\)/\1/
