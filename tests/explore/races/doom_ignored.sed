# A writer leaves its page of stamps doomed.
#
# File: lib/versions/shadow.c
# Run: writer_keeps_its_page_of_stamps --setting plain --bound 2
# Expect: FAILED
s/relink(link, page, page & ~SHADOW_DOOMED)/true/
