# No snapshot is thought to reach a freed block.
#
# File: lib/core/block.c
# Level: snapshot
# Expect: SafeReclamation
s/pin.floor < death/false/
