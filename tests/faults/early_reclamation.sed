# No snapshot is thought to reach a freed block.
#
# File: lib/blocks/sweep.c
# Level: snapshot
# Expect: SafeReclamation
s/pin.floor < death/false/
