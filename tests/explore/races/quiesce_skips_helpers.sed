# mvstm_quiesce() waits for transactions, but not for helpers.
#
# File: lib/runtime/grace.c
# Run: quiesce_awaits_a_late_helper --setting vars --bound 0 --runs 200000
# Expect: freed memory
s/^ *await_helper(slot);/;/
