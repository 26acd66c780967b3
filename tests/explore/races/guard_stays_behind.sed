# A commit to a plain word leaves its guard as it was.
#
# File: lib/transaction/short_cut.c
# Run: inline_reads_see_one_snapshot --setting plain --bound 2
# Expect: FAILED
s/plain_guard(where)/\&(uint64_t){0}/
