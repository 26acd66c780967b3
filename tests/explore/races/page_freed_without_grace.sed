# The janitor takes pages on while a transaction that found them is open.
#
# File: lib/runtime/round.c
# Run: writer_keeps_its_page_of_stamps --setting plain --bound 2
# Expect: FAILED
s/grace_period_is_over(&last.period)/true/
