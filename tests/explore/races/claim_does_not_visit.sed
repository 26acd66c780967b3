# A claim counts itself in on a page that may be given back.
#
# File: lib/watch/watch.c
# Run: claim_keeps_its_page_of_counts --setting vars --bound 2
# Expect: FAILED
/shadow_visit(\|shadow_leave(/d
