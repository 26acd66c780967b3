# A committer signals a descriptor without borrowing it.
#
# File: lib/watch/signal.c
# Run: descriptor_outlives_a_late_signal --setting vars --bound 2
# Expect: FAILED
s/loan_take(/lender_peek(/
s/loan_return(bell)/false/
