# The janitor finds a handle idle, and only then reads the tail of its ring.
#
# File: lib/versions/evacuate.c
# Run: janitor_leaves_a_pending_commit_in_its_ring --setting plain --bound 2
# Expect: FAILED
s/WITHIN_LIMIT}, tail)/WITHIN_LIMIT}, log_tail(ring))/
