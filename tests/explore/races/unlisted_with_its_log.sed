# A slot is unlisted while an open snapshot needs its log.
#
# File: lib/blocks/reclaim.c
# Run: writer_stays_listed_for_an_old_reader --setting vars --bound 2
# Expect: does not hold
s/logs_newest_stamp(slot) < in_every_snapshot && //
