# A helper stores values whose old ones no reader can find yet.
#
# File: lib/transaction/apply.c
# Run: old_values_lie_in_two_logs --setting vars --bound 0 --runs 200000
# Expect: does not hold
s/log_walk_publish(walk);//
