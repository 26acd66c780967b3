# Two sweeps both take the blocks of one shelf.
#
# File: lib/blocks/sweep.c
# Run: shelf_is_swept_once_its_holder_moves_on --setting vars --bound 2
# Expect: FAILED
s/pair_cas(shelf, held, (struct pair){held.first, 0})/(&, true)/
