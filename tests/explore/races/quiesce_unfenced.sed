# mvstm_quiesce() runs no heavy fence, and so misses a snapshot on standby.
#
# File: lib/core/quiesce.c
# Run: quiesce_awaits_a_reader_on_standby
# Expect: freed memory
s/!heavy_fence()/false/
