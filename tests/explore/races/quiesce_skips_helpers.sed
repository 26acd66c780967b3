# mvstm_quiesce() waits for transactions, but not for helpers.
#
# File: lib/core/quiesce.c
# Run: quiesce_awaits_a_late_helper
# Expect: freed memory
s/await_helper(tx);/;/
