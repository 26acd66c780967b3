# A commit stores the stamp of a plain word, but not its guard.
#
# File: lib/transaction/apply.c lib/transaction/short_cut.c
# Level: snapshot
# Expect: no violation
# On plain words: Ensured
s/plain_guard([^)]*)/\&(uint64_t){0}/
