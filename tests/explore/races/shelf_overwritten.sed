# Blocks that were shelved for an earlier pin are lost.
#
# File: lib/blocks/sweep.c
# Run: shelf_is_swept_once_its_holder_moves_on --setting vars --bound 2
# Expect: retained
s/return held.first == floor ? NULL : present/return NULL/
