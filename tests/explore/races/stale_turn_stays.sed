# The turn of a thread that has stopped is never passed on.
#
# File: lib/watch/line.c
# Run: turn_passes_from_a_stopped_thread --setting vars --bound 2
# Expect: waits for one that is stopped
s/give_turn(janitor, line);/;/
