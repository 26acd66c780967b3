# A pop succeeds although its entry has left the pile and come back.
#
# File: lib/containers/map_pile.c
# Run: map_suspects_return_under_a_reaper
# Expect: does not hold
s/top.first + 1/top.first/
