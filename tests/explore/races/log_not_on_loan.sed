# A reader uses an overflow log without borrowing it.
#
# File: lib/versions/log.c
# Run: overflow_log_outlives_its_readers --setting vars --bound 2
# Expect: freed memory
s/loan_take(/lender_peek(/
s/loan_return(walk->borrowed)/false/
