# A commit of several writes leaves out the last.
#
# File: lib/transaction/apply.c lib/transaction/short_cut.c
# Level: snapshot
# Expect: Complete
# On plain words: plain store outside a transaction
s/position != end;/position + (end - first > 1) != end;/
s/!apply(write, /(write + 1 != end || tx->front.writes.count == 1) \&\& &/
