# Reads stay inline although the newest commit of their snapshot is pending.
#
# File: lib/transaction/transaction.c
# Run: inline_reads_see_one_snapshot --setting vars --bound 2
# Expect: does not hold
s/likely(clock_is_marked(newest))/true/
