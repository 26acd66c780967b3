# mvstm_quiesce() does not wait for the snapshots before a store to unlinked memory.
#
# File: lib/runtime/grace.c
# Run: quiesce_outlasts_the_stamp_of_a_late_store --setting plain --bound 2
# Expect: FAILED
s/pins_newest_overtaken()/0/
