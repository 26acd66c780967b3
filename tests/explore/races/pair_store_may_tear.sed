# A processor that promises nothing of a 16-byte store is given one.
#
# File: lib/transaction/apply.c
# Run: two_writers_lose_no_update --setting vars-narrow --bound 2
# Expect: may tear
s/way_support(way) != FENCE_RESTARTS_PAIRS/!restarts/
