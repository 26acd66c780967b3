# A sweep clears stamps on a page that may be given back.
#
# File: lib/blocks/sweep.c
# Run: sweep_keeps_the_page_that_it_clears --setting plain --bound 2
# Expect: freed memory
/shadow_visit(\|shadow_leave(/d
