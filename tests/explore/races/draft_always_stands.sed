# A draft stands although its watch has fired.
#
# File: lib/transaction/commit.c
# Run: draft_falls_with_a_commit_to_its_locations --setting vars --bound 2
# Expect: does not hold
s/watch_has_fired(&tx->watcher)/false/
