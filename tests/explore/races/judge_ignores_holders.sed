# An entry dies although a holder came and went while it was being judged.
#
# File: lib/containers/map_entry.c
# Run: map_key_returns_while_it_is_dropped
# Expect: FAILED
s/ | DISTURBED) & ~HELD_BACK/) \& ~HELD_BACK/
